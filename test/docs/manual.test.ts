/** The manual names files, guards, states and tests. These fail when a name goes stale. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from '@jest/globals';
import type { AnyStateMachine } from 'xstate';
import { machines } from '../../machines/index.js';
import { shapeOf } from '../../src/engine/statechart.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder: string, ending: string) =>
  (readdirSync(join(ROOT, folder), { recursive: true }) as string[])
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

const PAGES = ['README.md', ...filesIn('docs', '.md')];
const captured = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].map((match) => match.slice(1) as string[]);

const anchorsOf = (page: string) =>
  captured(read(page), /^#+ (.*)/gm).map(([title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it.each(PAGES)('%s points only to files and headings that exist', (page) => {
  const links = captured(read(page), /\]\((?!https?:)([^)#]*)#?([^)]*)\)/g);
  const brokenLinks = links.filter(([path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  const paths = captured(read(page), /`((?:src|test|machines)\/[\w./-]+)`/g).flat();
  expect([...brokenLinks, ...paths.filter((path) => !existsSync(join(ROOT, path)))]).toEqual([]);
});

it('the README lists every page', () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

it('the architecture names every machine', () => {
  expect(Object.keys(machines).filter((name) => !read('docs/architecture.md').includes(`\`${name}\``))).toEqual([]);
});

const LOGIC: Record<string, AnyStateMachine> = machines;
const STATES = Object.fromEntries(Object.entries(LOGIC).map(([name, machine]) => [name, shapeOf(machine).states]));
const quoted = (text: string) => captured(text, /`([^`]+)`/g).flat();
const isMachine = (name: string) => Object.hasOwn(LOGIC, name);

/** Each name in the tables, with the machines that it is said of: one before it in its cell, or those of its section. */
const NAMED = read('docs/conformance.md')
  .split(/^## /m)
  .flatMap((section) => {
    const ofSection = quoted(section.split(/^[|#]/m)[0]!).filter(isMachine);
    const cells = captured(section, /^\|[^|\n]+\|[^|\n]+\|([^|\n]+)\|[^|\n]*\|$/gm).flat();
    return cells.flatMap((cell) =>
      quoted(cell).map((name, index, names) => {
        const machine = names.slice(0, index).findLast(isMachine);
        return { name, owners: machine ? [machine] : ofSection };
      }),
    );
  });

/** What the tables name besides states: machines, their guards, actions, delays and events, and functions. */
const OTHER_NAMES = new Set([
  ...Object.entries(LOGIC).flatMap(
    ([
      name,
      {
        implementations: { guards, actions, delays },
        events,
      },
    ]) => [name, ...events, ...Object.keys({ ...guards, ...actions, ...delays })],
  ),
  ...['machines', 'src/codec', 'src/roles', 'src/wire', 'src/client']
    .flatMap((folder) => filesIn(folder, '.ts'))
    .flatMap((path) => captured(read(path), /^export (?:const|(?:async )?function) (\w+)/gm).flat()),
  'from', // A field of the gateway's API.
]);

/** A state may be named by its whole path, or by the end of it. */
const isNameOf = (path: string, name: string) => `.${path}`.endsWith(`.${name}`);

/** A state of no stated machine must be in just one, or another's state of that name would hide a change. */
function staleNames(states: typeof STATES) {
  return NAMED.filter(({ name, owners }) => {
    const holders = Object.keys(states).filter((machine) => states[machine]!.some((path) => isNameOf(path, name)));
    if (holders.length === 0) return !OTHER_NAMES.has(name);
    return owners.length > 0 ? owners.some((owner) => !holders.includes(owner)) : holders.length > 1;
  });
}

it('the conformance tables name guards and states that exist, and say whose each state is', () => {
  expect(NAMED.length).toBeGreaterThan(200);
  expect(staleNames(STATES)).toEqual([]);
});

it('renaming any state that the conformance tables name is noticed', () => {
  const renamings = NAMED.flatMap(({ name, owners }) =>
    (owners.length > 0 ? owners : Object.keys(STATES))
      .filter((machine) => STATES[machine]!.some((path) => isNameOf(path, name)))
      .flatMap((machine) => name.split('.').map((part) => ({ machine, part }))),
  );
  const unnoticed = renamings.filter(({ machine, part }) => {
    const renamed = STATES[machine]!.map((path) => path.replace(new RegExp(`\\b${part}\\b`), 'renamed'));
    return staleNames({ ...STATES, [machine]: renamed }).length === 0;
  });
  expect(renamings.length).toBeGreaterThan(40);
  expect(unnoticed).toEqual([]);
});

it.each([
  ['docs/api.md', 'sdsRelay', 'accepted.delivering'],
  ['docs/inspector.md', 'sdsRelay', 'delivering'],
  ['docs/library.md', 'dispositionAggregation', 'idle collecting sent'],
  ['docs/replay.md', 'sdsRelay', 'idle -> accepted.delivering'],
])('%s shows states that %s has: %s', (page, machine, text) => {
  expect(read(page)).toContain(text);
  const names = text.match(/[\w.]+/g)!;
  expect(names.filter((name) => !STATES[machine]!.some((path) => isNameOf(path, name)))).toEqual([]);
});

const TESTS = captured(read('docs/conformance.md'), /\[([^\]]+)\]\(\.\.\/(test\/[^)]+)\)/g);

it('the conformance tables name tests that exist', () => {
  expect(TESTS.length).toBeGreaterThan(100);
  expect(TESTS.filter(([title, path]) => !read(path!).includes(title!))).toEqual([]);
});

it("the conformance tables show no placeholder from a test's title", () => {
  expect(TESTS.filter(([title]) => /%[psdifjoO#$]|\$[\w#{]/.test(title!))).toEqual([]);
});
