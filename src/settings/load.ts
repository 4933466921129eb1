import { dirname, resolve } from 'node:path';
import { decodeText } from '../codec/text.js';
import { conflictsIn, valueAt } from './conflicts.js';
import { errorListing, type Fault, nameOf, placeOf } from './faults.js';
import { fileFault, readBoundedSync } from './files.js';
import { keysOf, unknownKey } from './keys.js';
import { type Settings, type SettingsInput, settingsSchema } from './schema.js';
import { readUsersFile } from './usersFile.js';
import { path as pathValue } from './values.js';
import { type Environment, readYaml } from './yaml.js';

const MAX_FILE_OCTETS = 16 * 2 ** 20;

interface Validated {
  settings?: Settings;
  faults: Fault[];
}

function validate(input: unknown, baseFolder: string): Validated {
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

/** The path that `usersFile` gives in settings that have not been checked yet. */
export const usersFileIn = (input: unknown, baseFolder: string): string | undefined =>
  pathValue(resolve(baseFolder)).safeParse(valueAt(input, ['usersFile'])).data;

/** Checks the rows of `usersFile` as further entries of `users`, and names their faults by file and row. */
function validateWithRows(input: unknown, baseFolder: string, env: Environment): Validated & { ofRows: string[] } {
  const file = usersFileIn(input, baseFolder);
  if (file === undefined) return { ...validate(input, baseFolder), ofRows: [] };
  const sheet = readUsersFile(file, env);
  const listed: unknown[] = [valueAt(input, ['users']) ?? []].flat();
  const { settings, faults } = validate({ ...(input as object), users: listed.concat(sheet.entries) }, baseFolder);

  const rowOf = (index: unknown): number | undefined => sheet.rows[Number(index) - listed.length];
  const ofSettings: Fault[] = [];
  const ofRows: { row: number; text: string }[] = [];
  for (const fault of faults) {
    const [list, index, key = 'id'] = fault.path;
    const row = list === 'users' ? rowOf(index) : undefined;
    const message = fault.message.replace(/users\[(\d+)\]\.(\w+)/, (name, other: string, otherKey: string) =>
      rowOf(other) ? `the ${otherKey} in row ${rowOf(other)}${row ? '' : ` of ${file}`}` : name,
    );
    if (row === undefined) ofSettings.push({ ...fault, message });
    else ofRows.push({ row, text: `${placeOf(file, row)}: ${String(key)} ${message}` });
  }
  const texts = ofRows.sort((a, b) => a.row - b.row).map(({ text }) => text);
  return { settings, faults: ofSettings, ofRows: sheet.faults.concat(texts) };
}

function sentence({ path, message, line }: Fault): string {
  if (path.length > 0) return `${nameOf(path)} ${message}`;
  return line === undefined ? `the top level ${message}` : message;
}

/** Settings that a program made. Throws a UserError that lists every fault. */
export function parseSettings(input: SettingsInput, baseFolder: string, env: Environment = {}): Settings {
  const { settings, faults, ofRows } = validateWithRows(input, baseFolder, env);
  if (settings && faults.length + ofRows.length === 0) return settings;
  throw errorListing(faults.map(sentence).concat(ofRows));
}

/** Reads a YAML file. Throws a UserError that lists every fault with its line. */
export function loadSettings(file: string, env: Environment): Settings {
  const source = readYaml(textOf(file), env);
  const {
    settings,
    faults = [],
    ofRows = [],
  } = source.data === undefined ? {} : validateWithRows(source.data, dirname(file), env);
  if (settings && faults.length + source.faults.length + ofRows.length === 0) return settings;

  // A value that could not be read fails validation too, for no new reason.
  const unread = new Set(source.faults.map(({ path }) => nameOf(path)));
  const isNew = ({ path }: Fault): boolean =>
    !unread.has(nameOf(path)) && !(path.at(-1) === 0 && unread.has(nameOf(path.slice(0, -1))));
  throw errorListing(
    [...source.faults, ...faults.filter(isNew)]
      .map((fault) => ({ line: fault.line ?? source.lineOf(fault.path), text: sentence(fault) }))
      .sort((a, b) => a.line - b.line)
      .map(({ line, text }) => `${placeOf(file, line)}: ${text}`)
      .concat(ofRows),
  );
}

export function textOf(file: string): string {
  try {
    return decodeText(readBoundedSync(file, MAX_FILE_OCTETS));
  } catch (error) {
    throw errorListing([fileFault(file, error)]);
  }
}
