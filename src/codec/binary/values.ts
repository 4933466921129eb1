// How the value of each kind of information element is coded (TS 24.282 15.2).
import { excerpt, malformed } from '../error.js';

/** `name` is the element's, for errors. Octets that are read stay views of the message: nothing is copied. */
export interface Coding<Value> {
  read(bytes: Buffer, start: number, end: number, name: string): Value;
  write(value: Value, name: string): Uint8Array;
}

export function unsigned(octets: number): Coding<number> {
  return {
    read: (bytes, start) => bytes.readUIntBE(start, octets),
    write(value, name) {
      const largest = 256 ** octets - 1;
      if (!Number.isInteger(value) || value < 0 || value > largest) {
        throw malformed(`${name} must be a whole number from 0 to ${largest}, not ${value}`);
      }
      const bytes = Buffer.allocUnsafe(octets);
      bytes.writeUIntBE(value, 0, octets);
      return bytes;
    },
  };
}

/** One octet, of which `mask` holds the value. */
export function enumerated<Name extends string>(names: readonly Name[], mask = 0xff): Coding<Name> {
  return {
    read(bytes, start, _end, name) {
      const code = bytes.readUInt8(start) & mask;
      const value = names[code - 1];
      // 15.2.1: a reserved value discards the whole message.
      if (value === undefined) throw malformed(`${name} has the reserved value ${code}`);
      return value;
    },
    write(value, name) {
      if (!names.includes(value)) throw malformed(`${name} must be one of ${names.join(', ')}`);
      return Uint8Array.of(names.indexOf(value) + 1);
    },
  };
}

/** A half-octet element whose only value is 1. */
export const flag: Coding<boolean> = {
  read(bytes, start, _end, name) {
    const code = bytes.readUInt8(start) & 0x0f;
    if (code !== 1) throw malformed(`${name} has the reserved value ${code}`);
    return true;
  },
  write: () => Uint8Array.of(1),
};

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Version and variant are not checked: peers send IDs that have neither. */
export const uuid: Coding<string> = {
  read(bytes, start, end) {
    const hex = bytes.toString('hex', start, end);
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
  },
  write(value, name) {
    if (!UUID.test(value)) throw malformed(`${name} must be a UUID, not "${excerpt(String(value))}"`);
    return Buffer.from(value.replaceAll('-', ''), 'hex');
  },
};

export const opaque: Coding<Uint8Array> = {
  read: (bytes, start, end) => bytes.subarray(start, end),
  write: (value) => value,
};

/** Text that only describes: a stray octet in a file name must not cost the message. */
export const looseText: Coding<string> = {
  read: (bytes, start, end) => bytes.toString('utf8', start, end),
  write: (value) => Buffer.from(value),
};

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Text that identifies someone, and so must be exact. */
export const exactText: Coding<string> = {
  read(bytes, start, end, name) {
    try {
      return strictUtf8.decode(bytes.subarray(start, end));
    } catch {
      throw malformed(`${name} is not UTF-8`);
    }
  },
  write: (value) => Buffer.from(value),
};

/** A content-type octet, then data. */
export function typedData<Name extends string>(
  names: readonly Name[],
): Coding<{ contentType: Name; data: Uint8Array }> {
  const type = enumerated(names);
  return {
    read: (bytes, start, end, name) => ({
      contentType: type.read(bytes, start, end, `${name} content type`),
      data: bytes.subarray(start + 1, end),
    }),
    write: ({ contentType, data }, name) => Buffer.concat([type.write(contentType, `${name} content type`), data]),
  };
}
