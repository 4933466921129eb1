// The rows of `usersFile` as entries of `users`, which are then checked like any others.
import { malformed } from '../codec/error.js';
import { placeOf } from './faults.js';
import { fileFault, readBoundedSync } from './files.js';
import { keysOf, nearest, plain } from './keys.js';
import { user } from './schema.js';
import { readSheet, type Row, type Sheet } from './spreadsheet.js';
import { type Environment, expand } from './yaml.js';

const MAX_FILE_OCTETS = 64 * 2 ** 20;

export interface UsersFile {
  file: string;
  entries: Record<string, unknown>[];
  /** The row of each entry. */
  rows: number[];
  /** Each with its file and row. The row of a fault gives no entry. */
  faults: string[];
}

interface Column {
  key: string;
  kind: 'list' | 'flag' | 'text';
}

/** Headings that can only be of notes, so that a column by such a name needs no #. */
const NOTES = /^(?:(?:first|last|full|display)?name|notes?|comments?|remarks?|description|department|e?mail)$/;
/** What people and programs put in a cell that has no value. */
const NO_VALUE = /^(?:[-–—]?|n\/?a|null|nan|\\N)$/i;
/** Spreadsheet programs write a flag in the user's language. */
const TRUE = /^(?:1|y|t|wahr|vrai|verdadero|verdadeiro|vero|waar|sant|sand|sann|tosi|prawda)$/i;
const FALSE = /^(?:0|n|f|falsch|faux|falso|onwaar|falskt|falsk|usann|epätosi|fałsz)$/i;
/** A URI can hold commas and semicolons, so these part two items only before a scheme. */
const BETWEEN_ITEMS = /[,;|]*\s[\s,;|]*|[,;|]+(?=[a-z][a-z\d+.-]*:|$)/i;

/** Cells that would pass for a token, though they are no longer what was typed. */
const DAMAGE: [RegExp, string][] = [
  [/^\d(?:[.,]\d+)?E\+\d+$/, 'was rounded by the spreadsheet program: format the column as text, and enter it again'],
  [
    /^#(?:N\/A|[A-Z/0]+[!?]|#+)$/,
    'holds an error of the spreadsheet program: format the column as text, and enter it again',
  ],
  [/^(?:transport=|lr$)/i, 'holds the end of the cell before it: put that cell in "quotes"'],
];

/** Asks the schema, so that every key of a user is a column. */
function kindOf(key: string): Column['kind'] {
  const read = (value: unknown): unknown =>
    (user.safeParse({ id: 'sip:a@b', [key]: value }).data as Record<string, unknown> | undefined)?.[key];
  if (Array.isArray(read(null))) return 'list';
  return read('yes') === true ? 'flag' : 'text';
}

/** Undefined for a column with no heading. */
function columnsOf({ cells, number }: Row): (Column | 'notes' | undefined)[] {
  const keys = keysOf(user);
  const seen = new Set<string>();
  return cells.map((heading, index) => {
    if (heading === '') return undefined;
    const key = keys.find((each) => plain(each) === plain(heading));
    if (key === undefined) {
      if (heading.startsWith('#') || NOTES.test(plain(heading))) return 'notes';
      const meant = nearest(heading, keys);
      const remedy = meant === undefined ? `the keys are ${keys.join(', ')}.` : `did you mean ${meant}?`;
      const name = heading.length > 30 ? `${index + 1}` : `"${heading}"`;
      throw malformed(
        `the column ${name} is not a key of a user: ${remedy} To keep notes in a column, begin its heading with #`,
        number,
      );
    }
    if (seen.has(key)) throw malformed(`there are two columns for ${key}: keep one`, number);
    seen.add(key);
    return { key, kind: kindOf(key) };
  });
}

function valueOf(cell: string, { kind }: Column): unknown {
  if (kind === 'list')
    return cell
      .replace(/^\[(.*)\]$/s, '$1')
      .split(BETWEEN_ITEMS)
      .filter(Boolean);
  if (kind === 'flag' && (TRUE.test(cell) || FALSE.test(cell))) return TRUE.test(cell);
  return cell;
}

function readRows({ headings, rows, isEncodingGuessed }: Sheet, env: Environment, read: UsersFile): void {
  const columns = columnsOf(headings);
  for (const { number, cells } of rows) {
    const faultsBefore = read.faults.length;
    const complain = (text: string): void => void read.faults.push(`${placeOf(read.file, number)}: ${text}`);
    const entry: Record<string, unknown> = {};
    cells.forEach((cell, index) => {
      const column = columns[index];
      if (NO_VALUE.test(cell) || column === 'notes') return;
      if (!column) {
        return complain(
          `cell ${index + 1} has no heading: give it one, or put in "quotes" a cell that holds the separator`,
        );
      }
      const refuse = (cause: string): void => complain(`${column.key} ${cause}`);
      const damage = DAMAGE.find(([sign]) => sign.test(cell));
      if (damage) refuse(damage[1]);
      const value = valueOf(expand(cell, env, refuse), column);
      if (isEncodingGuessed && /[^\s -~]/.test(String(value)))
        refuse('is not ASCII, and the file is not Unicode: save it as "CSV UTF-8"');
      entry[column.key] = value;
    });
    // A row with nothing but notes is a caption.
    if (read.faults.length > faultsBefore || Object.keys(entry).length === 0) continue;
    read.entries.push(entry);
    read.rows.push(number);
  }
}

export function readUsersFile(file: string, env: Environment): UsersFile {
  const read: UsersFile = { file, entries: [], rows: [], faults: [] };
  try {
    const sheet = readSheet(readBoundedSync(file, MAX_FILE_OCTETS), (heading) => plain(heading) === 'id');
    if (!sheet)
      throw malformed('no row of headings has the column "id": begin with a row such as id,contact,groups', 1);
    readRows(sheet, env, read);
  } catch (error) {
    read.faults.push(`${fileFault(file, error)} (usersFile)`);
  }
  return read;
}
