import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';

const LONGEST_RUN_MS = 15 * 60_000;
jest.setTimeout(LONGEST_RUN_MS);

/** In a process of its own, where it runs faster than in Jest's sandbox, and a sabotage reaches nothing else. */
async function simulate(...flags: string[]) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'test/simulation/main.ts', ...flags], {
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: LONGEST_RUN_MS,
  });
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, 'close')]);
  return { output, code };
}

describe('the simulated server', () => {
  it('keeps every promise over 500 seeds, which meet every fault and outcome', async () => {
    const { output, code } = await simulate('--seeds', '500');
    expect(output).toMatch(/^Seeds 1 to 500: 500 passed, 0 failed$/m);
    expect(output).not.toContain('Never met');
    expect(code).toBe(0);
  });

  it('does the same, step by step and octet by octet, each time that it runs a seed', async () => {
    const [first, second, other] = await Promise.all(['7', '7', '8'].map((seed) => simulate('--seed', seed)));
    expect(first!.output).toMatch(/ step .* to \d+: MESSAGE /s);
    expect(second).toEqual(first);
    expect(other!.output.split('\n', 20)).not.toEqual(first!.output.split('\n', 20));
  });
});

describe('the model', () => {
  it.each([
    ['commit-order', 'an accepted message is not lost'],
    ['timer-rearming', 'no timer is forgotten'],
    ['order', 'requests arrive in the order accepted'],
    ['duplicate-check', 'a notification reaches its sender once'],
    ['conflict-check', 'nothing refused has an effect'],
    ['cancellation', 'a cancelled request stays cancelled'],
    ['sending-again', 'what is sent again arrives or fails'],
    ['trying-now', 'what is tried now goes now'],
    ['ad-hoc-members', 'an accepted message is not lost'],
    ['de-registration', 'a request goes only to a bound device'],
    ['msrp-transfer', 'what got its last MSRP 200 is not lost'],
    ['file-holders', 'no file goes while it is held'],
  ])('notices a broken %s, since "%s"', async (part, promise) => {
    // A broken part can break a second promise too, and one seed may show only that.
    const { output, code } = await simulate('--break', part, '--failures', '2');
    expect(output).toContain(`\n  ${promise}: `);
    expect(code).toBe(1);
  });

  it('prints the seed of a failure, and a command that fails in the same way', async () => {
    const { output } = await simulate('--break', 'timer-rearming', '--from', '20', '--failures', '2');
    const [failure, seed, flags] = [...output.matchAll(/^Seed (\d+) failed:.*?npm run simulate -- (.*?)$/gms)][1]!;
    expect(flags).toBe(`--seed ${seed} --break timer-rearming`);
    const again = await simulate(...flags!.split(' '));
    expect(again.output).toContain(failure);
    expect(again.code).toBe(1);
  });
});
