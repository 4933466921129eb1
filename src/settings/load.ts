import { dirname, resolve } from 'node:path';
import { decodeText } from '../codec/text.js';
import { conflictsIn, valueAt } from './conflicts.js';
import { errorListing, type Fault, nameOf, placeOf } from './faults.js';
import { fileFault, readBoundedSync } from './files.js';
import { keysOf, unknownKey } from './keys.js';
import { type Settings, type SettingsInput, settingsSchema } from './schema.js';
import { type Environment, readYaml } from './yaml.js';

const MAX_FILE_OCTETS = 16 * 2 ** 20;

function validate(input: unknown, baseFolder: string): { settings?: Settings; faults: Fault[] } {
  const schema = settingsSchema(resolve(baseFolder));
  const { data, error } = schema.safeParse(input);
  const known = keysOf(schema);
  const faults = (error?.issues ?? []).flatMap((issue): Fault[] =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => unknownKey(issue.path, key, valueAt(input, [...issue.path, key]) !== null, known))
      : [{ path: issue.path, message: issue.message }],
  );
  return { settings: data, faults: [...faults, ...conflictsIn(input)] };
}

function sentence({ path, message, line }: Fault): string {
  if (path.length > 0) return `${nameOf(path)} ${message}`;
  return line === undefined ? `the top level ${message}` : message;
}

/** Settings that a program made. Throws a UserError that lists every fault. */
export function parseSettings(input: SettingsInput, baseFolder: string): Settings {
  const { settings, faults } = validate(input, baseFolder);
  if (settings && faults.length === 0) return settings;
  throw errorListing(faults.map(sentence));
}

/** Reads a YAML file. Throws a UserError that lists every fault with its line. */
export function loadSettings(file: string, env: Environment): Settings {
  const source = readYaml(textOf(file), env);
  const { settings, faults = [] } = source.data === undefined ? {} : validate(source.data, dirname(file));
  if (settings && faults.length + source.faults.length === 0) return settings;

  // A value that could not be read fails validation too, for no new reason.
  const unread = new Set(source.faults.map(({ path }) => nameOf(path)));
  const isNew = ({ path }: Fault): boolean =>
    !unread.has(nameOf(path)) && !(path.at(-1) === 0 && unread.has(nameOf(path.slice(0, -1))));
  throw errorListing(
    [...source.faults, ...faults.filter(isNew)]
      .map((fault) => ({ line: fault.line ?? source.lineOf(fault.path), text: sentence(fault) }))
      .sort((a, b) => a.line - b.line)
      .map(({ line, text }) => `${placeOf(file, line)}: ${text}`),
  );
}

function textOf(file: string): string {
  try {
    return decodeText(readBoundedSync(file, MAX_FILE_OCTETS));
  } catch (error) {
    throw errorListing([fileFault(file, error)]);
  }
}
