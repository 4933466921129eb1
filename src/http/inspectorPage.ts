/**
 * Assembles the inspector's two pages from the build of src/inspector. A browser sends no token for a script
 * or a style sheet, so each page holds its own, and the Content-Security-Policy allows those by their hashes alone.
 */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';

const PACKAGE = dirname(createRequire(import.meta.url).resolve('mcdata-engine/package.json'));

export const packageFile = (...path: string[]): string => readFileSync(join(PACKAGE, ...path), 'utf8');

/** HTML parsers turn CR LF into LF before a hash is checked. */
const built = (name: string): string => packageFile('dist/src/inspector', name).replaceAll('\r\n', '\n');

/** The two forms that the inspector's modules use, as tsc writes them. */
const IMPORT = /^import (\{[\w, ]+\}) from '(.+)';$/gm;
const EXPORT = /^export ((?:const|class|function|async function) (\w+))/gm;

/** The module `entry` and all that it imports, as one script. */
function bundle(entry: string): string {
  const modules = new Map<string, string>();
  const add = (name: string): string => {
    const exported = `modules['${name}']`;
    if (modules.has(name)) return exported;
    const source = built(name);
    const names = Array.from(source.matchAll(EXPORT), (match) => match[2]);
    const code = source
      .replace(IMPORT, (_, wanted: string, path: string) => `const ${wanted} = ${add(posix.join(name, '..', path))};`)
      .replace(EXPORT, '$1');
    modules.set(name, `${exported} = (() => {\n${code}return { ${names.join(', ')} };\n})();`);
    return exported;
  };
  add(entry);
  return `'use strict';\n{\nconst modules = {};\n${[...modules.values()].join('\n')}\n}`;
}

interface Page {
  html: string;
  script: string;
  style: string;
}

const STYLES = { signIn: ['base', 'signIn'], main: ['base', 'main', 'overview', 'narrow'] };

function pageOf(name: keyof typeof STYLES, bodyAttributes = ''): Page {
  const script = bundle(`${name}.js`);
  const style = STYLES[name].map((sheet) => built(`${sheet}.css`)).join('');
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>MCData inspector</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body${bodyAttributes}>
${built(`${name}.html`)}<script>${script}</script>
</body>
</html>
`;
  return { html, script, style };
}

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export interface Pages {
  signIn: string;
  /** By the rights of the token. */
  main: Record<'act' | 'look', string>;
  /** One for both, since the sign-in page turns into the other. */
  policy: string;
}

export function assemblePages(hasStately: boolean): Pages {
  const signIn = pageOf('signIn');
  const mainFor = (rights: string): Page => pageOf('main', ` data-stately="${hasStately}" data-rights="${rights}"`);
  const main = mainFor('act');
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(signIn.script)} ${hashOf(main.script)}`,
    `style-src ${hashOf(signIn.style)} ${hashOf(main.style)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
  return { signIn: signIn.html, main: { act: main.html, look: mainFor('look').html }, policy };
}
