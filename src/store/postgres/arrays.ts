/**
 * A batch goes to PostgreSQL as one array for each column, in the binary form: the text form would double every
 * payload and need quoting. The driver sends a Buffer as a binary parameter.
 */
type Nullable<Value> = Value | null | undefined;

const HEADER_BYTES = 20;
const TWO_TO_32 = 2 ** 32;

function encode<Value>(
  elementType: number,
  values: readonly Nullable<Value>[],
  sizeOf: (value: Value) => number,
  write: (buffer: Buffer, value: Value, at: number) => void,
): Buffer {
  const sizes = values.map((value) => (value === null || value === undefined ? -1 : sizeOf(value)));
  const buffer = Buffer.allocUnsafe(sizes.reduce((sum, size) => sum + 4 + Math.max(size, 0), HEADER_BYTES));
  // Dimensions, whether there are nulls, the type, the length, the first index.
  let at = 0;
  for (const field of [1, Number(sizes.includes(-1)), elementType, values.length, 1]) {
    at = buffer.writeInt32BE(field, at);
  }
  sizes.forEach((size, index) => {
    at = buffer.writeInt32BE(size, at);
    if (size < 0) return;
    write(buffer, values[index] as Value, at);
    at += size;
  });
  return buffer;
}

/** PostgreSQL's text cannot hold NUL, and one such string would fail the commit of every message beside it. */
export function storable(text: string): string {
  return text.includes('\0') ? text.replaceAll('\0', '\ufffd') : text;
}

/** Through UTF-8 and back, as `texts` sends them: PostgreSQL refuses half a surrogate pair in JSON. */
export const json = (rows: unknown): string =>
  JSON.stringify(rows, (_, value: unknown) =>
    typeof value === 'string' ? Buffer.from(storable(value)).toString() : value,
  );

export function texts(values: readonly Nullable<string>[]): Buffer {
  return encode<string>(
    25,
    values.map((value) => value && storable(value)),
    (value) => Buffer.byteLength(value),
    (buffer, value, at) => buffer.write(value, at),
  );
}

export function bigints(values: readonly Nullable<number>[]): Buffer {
  return encode<number>(
    20,
    values,
    () => 8,
    (buffer, value, at) => buffer.writeUInt32BE(value >>> 0, buffer.writeInt32BE(Math.floor(value / TWO_TO_32), at)),
  );
}

export function byteas(values: readonly Nullable<Uint8Array>[]): Buffer {
  return encode<Uint8Array>(
    17,
    values,
    (value) => value.length,
    (buffer, value, at) => buffer.set(value, at),
  );
}
