/**
 * The package as a user gets it, outside the checkout, under each Node that MCDATA_NODES lists. The git URL installs
 * the last commit, not the working tree.
 */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { freePort } from '../support/kamailio.js';
import { serve, writeConfig } from '../support/process.js';
import { cleanUp, settingsFor, tempFolder, writeGroups } from '../support/site.js';
import { Traffic } from '../support/traffic.js';
import { waitFor } from '../support/waitFor.js';
import { newPage } from './inspectorTools.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
/** On Node 20, better-sqlite3 compiles: twice, for a git URL. */
const INSTALL_MS = 20 * 60_000;

if (!process.env.MCDATA_NODES) process.stderr.write('MCDATA_NODES is not set, so only the running Node is tried.\n');
const NODES = (process.env.MCDATA_NODES || process.execPath).split(delimiter).map((node) => ({
  node,
  major: parseInt(execFileSync(node, ['--version'], { encoding: 'utf8' }).slice(1)),
}));
const NEWEST = NODES.reduce((newest, each) => (each.major > newest.major ? each : newest));

async function runIn(cwd: string, env: NodeJS.ProcessEnv, command: string, ...args: string[]) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env })).stdout;
  } catch (error) {
    throw new Error(`${String(error)}\n${(error as { stdout?: string }).stdout}`, { cause: error });
  }
}

const root = mkdtempSync(join(tmpdir(), 'mcdata-package-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

let tarball: string | undefined;
async function packed() {
  tarball ??= await runIn(CHECKOUT, process.env, 'npm', 'pack', '--silent', '--pack-destination', root);
  return join(root, tarball.trim().split('\n').at(-1)!);
}

/** After Node 20, the PATH has no compiler, no make and no Python. */
function environmentOf({ node, major }: typeof NEWEST, folder: string) {
  const [path, tools] = [[dirname(node), process.env.PATH].join(delimiter), join(folder, 'tools')];
  mkdirSync(tools);
  for (const name of ['node', 'npm', 'sh', 'git', 'sed', 'basename', 'uname']) {
    const found = execFileSync('sh', ['-c', `command -v ${name}`], { env: { PATH: path }, encoding: 'utf8' });
    symlinkSync(found.trim(), join(tools, name));
  }
  // The driver for Node 20 may not download a binary either.
  return { ...process.env, PATH: major === 20 ? path : tools, npm_config_build_from_source: 'better-sqlite3' };
}

/** Installs before the tests of the `describe` that calls it. */
function installed(under: typeof NEWEST, source: () => Promise<string>) {
  const folder = join(root, randomUUID());
  let env: NodeJS.ProcessEnv;
  const run = (command: string, ...args: string[]) => runIn(folder, env, command, ...args);
  beforeAll(async () => {
    mkdirSync(folder);
    env = environmentOf(under, folder);
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
    const install = ['install', '--no-audit', '--no-fund', '--loglevel=error', await source()];
    const isCompiledAlready = source === packed && under.major === 20 && process.version.startsWith('v20.');
    if (!isCompiledAlready) return void (await run('npm', ...install));
    // Compiling takes minutes, and installing the checkout has just shown that it works.
    const driver = join('node_modules', 'better-sqlite3');
    const { version } = JSON.parse(readFileSync(join(CHECKOUT, driver, 'package.json'), 'utf8'));
    await run('npm', ...install, '--ignore-scripts', `better-sqlite3@${version}`);
    const binary = join(driver, 'build', 'Release', 'better_sqlite3.node');
    cpSync(join(CHECKOUT, binary), join(folder, binary));
  }, INSTALL_MS);
  return { folder, run, node: under.node, command: join(folder, 'node_modules', '.bin', 'mcdata') };
}

describe.each([
  ...NODES.map((under) => ['npm pack', under.major, under, packed] as const),
  ['a git URL', NEWEST.major, NEWEST, async () => `git+${pathToFileURL(CHECKOUT)}`] as const,
])('installed from %s under Node %d', (_, __, under, source) => {
  const { folder, run, node, command } = installed(under, source);

  it('runs the demo to its end', async () => {
    expect(await run(command, 'demo', '--once')).toMatch(/aggregate of 3[^]*file has expired/);
  }, 120_000);

  it('loses nothing when it is killed under load, again and again', async () => {
    const [traffic, site] = [await Traffic.start(), tempFolder()];
    writeGroups(site, traffic.groups);
    const config = writeConfig(
      site,
      settingsFor({ ...traffic.settings, sip: { listen: [`udp:127.0.0.1:${await freePort()}`] } }),
    );
    let server = await serve(config, [], { node, main: command });
    cleanUp(() => server.kill());
    traffic.flow(server.hop, { senders: 4 });
    for (let kills = 0; kills < 3; kills++) {
      const before = traffic.accepted.length;
      await waitFor('more messages to be accepted', () => traffic.accepted.length >= before + 10);
      await server.kill();
      server = await serve(config, [], { node, main: command });
    }
    expect(await traffic.finish()).toEqual([]);
  }, 240_000);

  if (under !== NEWEST) return;

  it("loads the inspector, with the demo's messages and their charts", async () => {
    const demo = spawn(node, [command, 'demo'], { cwd: folder });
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
    const exported = await run(node, '--input-type=module', '--eval', script);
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
    await run(join(CHECKOUT, 'node_modules', '.bin', 'tsc'));

    for (const [index, [, , printed]] of examples.entries())
      expect(await run(node, `example-${index}.js`)).toBe(printed);
  }, 180_000);
});
