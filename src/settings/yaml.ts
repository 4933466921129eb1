// YAML text to plain data. Every value stays text, so that the token 1e10 or 007 is not read as a number.
import { type ErrorCode, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Node } from 'yaml';
import type { Fault, KeyPath } from './faults.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface YamlSource {
  /** Undefined when the text is not YAML. */
  data: unknown;
  faults: Fault[];
  /** The line of a key, or of the nearest section around it when it is absent. */
  lineOf(path: KeyPath): number;
}

const QUOTE = 'put in quotes a value that begins with punctuation, or holds ${...} or [...] inside { } or [ ]';
const INDENT = 'line up the keys of a section, and put a colon and a space after each';

// The parser's own messages quote the text, which may be a token.
const SYNTAX: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'is indented with a tab: use spaces',
  DUPLICATE_KEY: 'repeats a key of the same section: keep one',
  MULTIPLE_DOCS: 'begins a second YAML document: remove the ---',
  BAD_DQ_ESCAPE: 'has a backslash in "double quotes": use \'single quotes\'',
  BAD_INDENT: `is badly indented, or follows a bracket that was not closed: ${INDENT}`,
  BLOCK_AS_IMPLICIT_KEY: `runs into another key: ${INDENT}`,
  MULTILINE_IMPLICIT_KEY: `runs into another key: ${INDENT}`,
  MISSING_CHAR: `lacks a closing quote or bracket, a comma, a colon or a "- ": add it, and ${QUOTE}`,
};

const VARIABLE = /\$(\$?)\{(?:([A-Za-z_]\w*)(?::-([^{}]*))?\})?/g;

export function expand(text: string, env: Environment, complain: (message: string) => void): string {
  if (/^[‘’“”„]/.test(text)) complain('is in typographic quotes: use straight ones, or none');
  return text.replace(VARIABLE, (whole, escaped: string, name?: string, fallback?: string) => {
    if (escaped) return whole.slice(1);
    const value = (name !== undefined && Object.hasOwn(env, name) && env[name]) || fallback;
    if (name === undefined) complain('has a "${" that is not ${NAME} or ${NAME:-default}: write $${ to keep it');
    else if (value === undefined) complain(`needs the environment variable ${name}: set it, or write the value here`);
    return value ?? whole;
  });
}

export function readYaml(text: string, env: Environment): YamlSource {
  const lines = new LineCounter();
  // Text pasted from a page or a mail has no-break spaces where the spaces were.
  const document = parseDocument(text.replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' '), {
    schema: 'failsafe',
    customTags: ['null'],
    lineCounter: lines,
    prettyErrors: false,
    stringKeys: true,
  });
  const lineAt = (offset = 0): number => lines.linePos(offset).line;
  const faults: Fault[] = [];
  const anchors = new Map<string, unknown>();

  // The library's toJS() searches the document for each alias, which is quadratic when every user has one.
  function dataOf(node: unknown, path: KeyPath): unknown {
    if (!isNode(node)) return null;
    const complain = (message: string): void => void faults.push({ path, message, line: lineAt(node.range?.[0]) });
    if (isAlias(node)) {
      if (!anchors.has(node.source)) complain('begins with * but names no earlier &anchor: put it in quotes');
      return anchors.get(node.source) ?? null;
    }
    const data = contentOf(node, path, complain);
    if (node.anchor) anchors.set(node.anchor, data);
    return data;
  }

  function contentOf(node: Node, path: KeyPath, complain: (message: string) => void): unknown {
    if (isScalar(node)) return typeof node.value === 'string' ? expand(node.value, env, complain) : null;
    if (isSeq(node)) return node.items.map((item, at) => dataOf(item, [...path, at]));
    const merged: [string, unknown][] = [];
    const own: [string, unknown][] = [];
    for (const pair of isMap(node) ? node.items : []) {
      const key = String(pair.key).trim();
      const value = dataOf(pair.value, [...path, key]);
      const sources: unknown[] = key === '<<' ? [value].flat() : [];
      if (sources.length > 0 && sources.every((source) => typeof source === 'object' && source !== null)) {
        merged.push(...sources.reverse().flatMap((source) => Object.entries(source)));
      } else own.push([key, value]);
    }
    return Object.fromEntries([...merged, ...own]);
  }

  function lineOf(path: KeyPath): number {
    let node: unknown = document.contents;
    let offset = document.contents?.range[0];
    for (const key of path) {
      const pair = isMap(node) ? node.items.find((item) => String(item.key).trim() === key) : undefined;
      const item = isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
      const marker = pair?.key ?? item;
      if (isNode(marker)) offset = marker.range?.[0];
      else if (key === 0) continue;
      node = pair?.value ?? item;
    }
    return lineAt(offset);
  }

  // One slip confuses the parser for the rest of its line.
  const broken = new Map<number, Fault>();
  for (const { code, pos } of [...document.errors, ...document.warnings]) {
    const line = lineAt(pos[0]);
    const message = `this line ${SYNTAX[code] ?? `is not valid YAML: ${INDENT}; ${QUOTE}`}`;
    if (!broken.has(line)) broken.set(line, { path: [], line, message });
  }
  if (broken.size > 0) return { data: undefined, faults: [...broken.values()], lineOf };
  return { data: dataOf(document.contents, []), faults, lineOf };
}
