import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { readMultipart } from '../../../src/roles/mediaStorage/multipart.js';
import { Refused } from '../../../src/roles/mediaStorage/refused.js';
import { fuzzOptions } from '../../support/fuzz.js';

async function* inPieces(text: string, sizes: number[]) {
  const octets = Buffer.from(text, 'latin1');
  for (let at = 0, count = 0; at < octets.length; count++)
    yield octets.subarray(at, (at += sizes[count % sizes.length]!));
}

async function read(text: string, boundary: string | undefined, sizes = [65_536]) {
  const parts: [type: string | undefined, content: string][] = [];
  for await (const piece of readMultipart(inPieces(text, sizes), boundary)) {
    if (piece instanceof Uint8Array) parts.at(-1)![1] += Buffer.from(piece).toString('latin1');
    else parts.push([piece.get('content-type'), '']);
  }
  return parts;
}

const sizes = fc.array(fc.integer({ min: 1, max: 120 }), { minLength: 1 });
const textOf = (...pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 60, size: 'max' }).map((all) => all.join(''));

describe('a multipart body that arrives in pieces', () => {
  it('gives every octet of every part, wherever the pieces are cut', async () => {
    const content = textOf('\r', '\n', '\r\n', '-', '--', '\r\n--b.', '\r\n--b.1x', 'y--b.1', '\0', '\xff', ' ').filter(
      (text) => !/(^|\n)--b\.1(?!x)/.test(text),
    );
    const lineEnd = fc.constantFrom('\r\n', '\n');
    await fc.assert(
      fc.asyncProperty(fc.array(content, { minLength: 1, maxLength: 3 }), lineEnd, sizes, async (all, end, cuts) => {
        const parts = all.map((each) => `--b.1${end}Content-Type: a/b${end}${end}${each}${end}`);
        expect(await read(`${parts.join('')}--b.1--${end}`, 'b.1', cuts)).toEqual(all.map((each) => ['a/b', each]));
      }),
      fuzzOptions,
    );
  });

  it('gives the same parts or the same refusal for any input, however it is cut', async () => {
    const outcome = (text: string, cuts: number[]) =>
      read(text, 'b', cuts).catch((error) => (expect(error).toBeInstanceOf(Refused), error.message));
    const body = textOf('--b\r\n', '\r\n--b--\r\n', '--b', '--', '\r\n', '\r\n\r\n', '\n', '\r', 'A: b', 'x', ' ');
    await fc.assert(
      fc.asyncProperty(body, sizes, async (text, cuts) => {
        expect(await outcome(text, cuts)).toEqual(await outcome(text, [65_536]));
      }),
      fuzzOptions,
    );
  });

  it.each([
    ['a preamble, padding and an epilogue', 'read me\r\n--b \t\r\n\r\nx\r\n--b-- \r\nthe end', 'b', 'x'],
    ['no line end after the last boundary', '--b\r\n\r\nx\r\n--b--', 'b', 'x'],
    ['no boundary parameter', '\r\n--b\r\n\r\nx\r\n--b--\r\n', undefined, 'x'],
    ['a part of headers alone', '--b\r\nA: b\r\n\r\n--b--', 'b', ''],
  ])('reads %s', async (_, text, boundary, content) => {
    for (const size of [1, 1000]) expect(await read(text, boundary, [size])).toEqual([[undefined, content]]);
  });

  const long = 'x'.repeat(8200);
  it.each([
    ['no opening boundary', 'plain text', 'b'],
    ['no closing boundary', '--b\r\n\r\nx\r\n--b\r\n', 'b'],
    ['no closing boundary', '--b\r\n\r\nx', 'b'],
    ['no boundary parameter', 'plain text', undefined],
    ['a boundary that is empty', '--\r\n\r\n----', ''],
    ['a preamble of more than 8192', `${long}\r\n--b\r\n\r\n\r\n--b--`, 'b'],
    ['part headers of more than 8192', `--b\r\nA: ${long}\r\n\r\n\r\n--b--`, 'b'],
    ['an epilogue of more than 8192', `--b\r\n\r\n\r\n--b--\r\n${long}`, 'b'],
  ])('refuses a body with %s', async (fault, text, boundary) => {
    await expect(read(text, boundary)).rejects.toMatchObject({ status: 400, message: expect.stringContaining(fault) });
  });

  it('passes content on before the rest has come', async () => {
    let [taken, given] = [0, 0];
    async function* body() {
      yield Buffer.from('--b\r\n\r\n');
      for (; taken < 1_000_000; taken += 1000) {
        expect(taken - given).toBeLessThan(100);
        yield Buffer.alloc(1000, '\r\n--bx');
      }
      yield Buffer.from('.\r\n--b--');
    }
    for await (const piece of readMultipart(body(), 'b')) if (piece instanceof Uint8Array) given += piece.length;
    expect(given).toBe(1_000_001);
  });
});
