// A CSV file as a spreadsheet program or a person saves it, as rows of text under their headings.
import { CsvError, parse } from 'csv-parse/sync';
import { malformed } from '../codec/error.js';
import { decodeText } from '../codec/text.js';

export interface Row {
  /** From 1, as a spreadsheet program numbers it. */
  number: number;
  cells: string[];
}

export interface Sheet {
  headings: Row;
  /** Those below the headings that hold something. */
  rows: Row[];
  /** The file is not Unicode, so what is not ASCII in it may have been misread. */
  isEncodingGuessed: boolean;
}

const SEPARATORS = [',', ';', '\t', '|'];
const HEADINGS_WITHIN = 100;
/** The first octets of .xlsx and .ods, and of .xls. */
const WORKBOOK = /^(?:504b0304|d0cf11e0)/;

function textOf(bytes: Buffer): { text: string; isEncodingGuessed: boolean } {
  if (WORKBOOK.test(bytes.toString('hex', 0, 4))) throw new Error('is a workbook: save it as "CSV UTF-8"');
  try {
    return { text: decodeText(bytes), isEncodingGuessed: false };
  } catch {
    return { text: decodeText(bytes, 'windows-1252'), isEncodingGuessed: true };
  }
}

/** Without invisible characters, and without the ="..." that keeps a cell as text. */
const cleaned = (cell: string): string =>
  cell
    .replace(/[\u200b-\u200f\u2060\ufeff]/g, '')
    .trim()
    .replace(/^="(.*)"$/, '$1');

function rowsOf(text: string, delimiter: string): Row[] {
  const options = { delimiter, ltrim: true, relax_column_count: true, relax_quotes: true };
  try {
    return parse(text, options).map((cells, index) => ({ number: index + 1, cells: cells.map(cleaned) }));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the text, which may be a token.
    throw malformed('this row has a quotation mark that is not closed', Number(error.records) + 1);
  }
}

const isComment = ({ cells: [first = ''] }: Row): boolean => first.startsWith('#');

/** The headings are the first row with a cell that `isKeyHeading`. That row also tells the separator. */
export function readSheet(bytes: Buffer, isKeyHeading: (cell: string) => boolean): Sheet | undefined {
  const { text: saved, isEncodingGuessed } = textOf(bytes);
  // DOS programs end a file with Ctrl-Z.
  const text = (saved.endsWith('\x1a') ? saved.slice(0, -1) : saved).replace(/\r+\n|\r/g, '\n');
  const hasKey = (row: Row): boolean => row.cells.some(isKeyHeading);
  const firstLines = text.split('\n', HEADINGS_WITHIN);
  const [separator] = firstLines.flatMap((line) =>
    SEPARATORS.filter((each) => line.split(each).some((cell) => isKeyHeading(cleaned(cell.replaceAll('"', ''))))),
  );
  if (separator === undefined) return undefined;

  const all = rowsOf(text, separator);
  const headings = all.find(hasKey);
  if (!headings) return undefined;
  const stray = all
    .slice(0, headings.number - 1)
    .find((row) => !isComment(row) && /\b(?:sips?|tel):/i.test(row.cells.join()));
  if (stray) throw malformed(`this row stands above the headings, which are in row ${headings.number}`, stray.number);
  const isRepeat = ({ cells }: Row): boolean => cells.every((cell, column) => cell === headings.cells[column]);
  const rows = all.slice(headings.number).filter((row) => row.cells.some(Boolean) && !isComment(row) && !isRepeat(row));
  return { headings, rows, isEncodingGuessed };
}
