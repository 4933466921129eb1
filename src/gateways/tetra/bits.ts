/** What a terminal gave us cannot be read. The message names the cause, and holds no content. */
export class Unreadable extends Error {}

/** An SDS is a string of bits, which need not fill its last octet. */
export interface Bits {
  octets: Buffer;
  length: number;
}

export const bitsOf = (octets: Buffer): Bits => ({ octets, length: octets.length * 8 });

/** Reads fields most significant bit first. */
export class BitReader {
  private position = 0;

  constructor(private readonly bits: Bits) {}

  get left(): number {
    return this.bits.length - this.position;
  }

  read(width: number, field: string): number {
    if (width > this.left) throw new Unreadable(`the SDS ends within its ${field}`);
    let value = 0;
    for (const end = this.position + width; this.position < end; this.position++)
      value = value * 2 + (((this.bits.octets[this.position >> 3] ?? 0) >> (7 - (this.position & 7))) & 1);
    return value;
  }

  signed(width: number, field: string): number {
    const value = this.read(width, field);
    return value < 2 ** (width - 1) ? value : value - 2 ** width;
  }

  octets(count: number, field: string): Buffer {
    return Buffer.from(Array.from({ length: count }, () => this.read(8, field)));
  }

  /** All that is left, from an octet boundary. */
  rest(): Bits {
    const rest = { octets: this.bits.octets.subarray(this.position >> 3), length: this.left };
    this.position = this.bits.length;
    return rest;
  }
}

export function packBits(fields: readonly (readonly [value: number, width: number])[]): Bits {
  const length = fields.reduce((sum, [, width]) => sum + width, 0);
  const octets = Buffer.alloc(Math.ceil(length / 8));
  let position = 0;
  for (const [value, width] of fields)
    for (let bit = width - 1; bit >= 0; bit--, position++)
      octets[position >> 3] = (octets[position >> 3] ?? 0) | (((value >> bit) & 1) << (7 - (position & 7)));
  return { octets, length };
}
