import type { Command } from 'commander';

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('run the service on free loopback ports, play a short story through it, and stay up')
    .option('--once', 'end after the story')
    .action(async ({ once = false }: { once?: boolean }) => (await import('./run.js')).runDemo(once));
}
