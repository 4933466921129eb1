/** The package as a user gets it, outside the checkout. The git URL installs the last commit, not the working tree. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { cleanUp } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { newPage } from './inspectorTools.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
/** better-sqlite3 compiles where its binary cannot be downloaded: twice, for a git URL. */
const INSTALL_MS = 20 * 60_000;

async function run(cwd: string, command: string, ...args: string[]) {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout;
  } catch (error) {
    throw new Error(`${String(error)}\n${(error as { stdout?: string }).stdout}`, { cause: error });
  }
}

async function packed(folder: string) {
  const name = await run(CHECKOUT, 'npm', 'pack', '--silent', '--pack-destination', folder);
  return join(folder, name.trim().split('\n').at(-1)!);
}

describe.each([
  ['npm pack', packed],
  ['a git URL', async () => `git+${pathToFileURL(CHECKOUT)}`],
])('installed from %s', (_, source) => {
  let folder: string;
  const command = () => join(folder, 'node_modules', '.bin', 'mcdata');

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'mcdata-package-'));
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
    await run(folder, 'npm', 'install', '--no-audit', '--no-fund', await source(folder));
  }, INSTALL_MS);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  it('runs the demo to its end', async () => {
    expect(await run(folder, command(), 'demo', '--once')).toMatch(/aggregate of 3[^]*file has expired/);
  });

  it("loads the inspector, with the demo's messages and their charts", async () => {
    const demo = spawn(command(), ['demo'], { cwd: folder });
    const ended = once(demo, 'close');
    cleanUp(() => (demo.kill(), ended));
    let told = '';
    demo.stdout.on('data', (chunk) => (told += chunk));
    const address = await waitFor('the address', () => /http:\S+\/inspector#\S+(?=\s)/.exec(told)?.[0], 50_000);

    await waitFor('the first message', () => told.includes('gets an aggregate'));
    const page = await newPage(new URL(address).origin);
    await page.goto(address);
    await page.locator('tbody a').first().click();
    await page.locator('main svg .lit').first().waitFor();
    expect(await page.locator('main').textContent()).toContain('ana@mcdata.example');
  }, 120_000);

  it('exports what the manual lists, and nothing else', async () => {
    const listed = readFileSync(join(CHECKOUT, 'docs', 'library.md'), 'utf8').match(/^\| `[^|]+/gm)!;
    const script = "console.log(Object.keys(await import('mcdata-engine')).join())";
    const exported = await run(folder, process.execPath, '--input-type=module', '--eval', script);
    expect(exported.trim().split(',').sort()).toEqual(listed.join().match(/\w+/g)!.sort());
  });

  it("type-checks and runs the manual's examples", async () => {
    const manual = readFileSync(join(CHECKOUT, 'docs', 'library.md'), 'utf8');
    const examples = [...manual.matchAll(/```ts\n([^]*?)```\s+```text\n([^]*?)```/g)];
    expect(examples).toHaveLength(3);
    examples.forEach(([, code], index) => writeFileSync(join(folder, `example-${index}.ts`), code!));
    const typeRoots = [join(CHECKOUT, 'node_modules', '@types')];
    const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], typeRoots };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    await run(folder, join(CHECKOUT, 'node_modules', '.bin', 'tsc'));

    for (const [index, [, , printed]] of examples.entries())
      expect(await run(folder, process.execPath, `example-${index}.js`)).toBe(printed);
  }, 180_000);
});
