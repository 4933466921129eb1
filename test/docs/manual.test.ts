/** The manual names files, guards and tests. These fail when a name goes stale. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from '@jest/globals';
import { machines } from '../../machines/index.js';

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

it('the conformance tables name guards and states that exist', () => {
  const source = ['machines', 'src/roles', 'src/wire', 'src/client'].flatMap((folder) => filesIn(folder, '.ts'));
  const words = new Set(source.flatMap((path) => read(path).match(/\w+/g)!));
  const cells = captured(read('docs/conformance.md'), /^\|[^|\n]+\|[^|\n]+\|([^|\n]+)\|[^|\n]*\|$/gm).flat();
  const names = captured(cells.join(), /`([^`]+)`/g).flatMap(([name]) => name!.split('.'));
  expect(names.length).toBeGreaterThan(200);
  expect(names.filter((name) => !words.has(name))).toEqual([]);
});

it('the conformance tables name tests that exist', () => {
  const tests = captured(read('docs/conformance.md'), /\[([^\]]+)\]\(\.\.\/(test\/[^)]+)\)/g);
  expect(tests.length).toBeGreaterThan(100);
  expect(tests.filter(([title, path]) => !read(path!).includes(title!))).toEqual([]);
});
