// The packets of a pcap or pcapng file (draft-ietf-opsawg-pcap, draft-ietf-opsawg-pcapng).

export interface Frame {
  /** From 1, as Wireshark numbers it. */
  number: number;
  /** Milliseconds since 1970. */
  at?: number;
  /** A LINKTYPE_ value. */
  linkType: number;
  bytes: Buffer;
}

export interface CaptureFile {
  frames: Frame[];
  /** It ends within a packet, or is damaged from there on. */
  isCutShort: boolean;
}

/** By the magic number of pcap: how many of a timestamp's fractions make a millisecond. */
const FRACTIONS_A_MS = new Map([
  [0xa1b2c3d4, 1e3],
  [0xa1b23c4d, 1e6],
]);
const BLOCK = { section: 0x0a0d0d0a, interface: 1, oldPacket: 2, simplePacket: 3, packet: 6 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const OPTION = { resolution: 9, offset: 14 } as const;

const viewOf = ({ buffer, byteOffset, length }: Buffer): DataView => new DataView(buffer, byteOffset, length);

const isPcap = (bytes: Buffer): boolean =>
  FRACTIONS_A_MS.has(bytes.readUInt32LE()) || FRACTIONS_A_MS.has(bytes.readUInt32BE());

export const isCaptureFile = (bytes: Buffer): boolean =>
  bytes.length >= 4 && (isPcap(bytes) || bytes.readUInt32BE() === BLOCK.section);

function* pcapFrames(bytes: Buffer): Generator<Omit<Frame, 'number'>> {
  const view = viewOf(bytes);
  const isLittle = FRACTIONS_A_MS.has(view.getUint32(0, true));
  const word = (at: number): number => view.getUint32(at, isLittle);
  const fractionsAMs = FRACTIONS_A_MS.get(word(0)) ?? 1;
  const linkType = word(20) & 0xffff;
  for (let at = 24; at < bytes.length;) {
    const end = at + 16 + word(at + 8);
    if (end > bytes.length) throw new RangeError('the packet is not whole');
    yield { at: word(at) * 1000 + word(at + 4) / fractionsAMs, linkType, bytes: bytes.subarray(at + 16, end) };
    at = end;
  }
}

interface Interface {
  linkType: number;
  ticksAMs: number;
  offsetMs: number;
}

function interfaceIn(body: DataView, isLittle: boolean): Interface {
  const found = { linkType: body.getUint16(0, isLittle), ticksAMs: 1000, offsetMs: 0 };
  for (let at = 8; at + 4 < body.byteLength; at += 4 + 4 * Math.ceil(body.getUint16(at + 2, isLittle) / 4)) {
    const code = body.getUint16(at, isLittle);
    if (code === OPTION.offset) found.offsetMs = 1000 * Number(body.getBigInt64(at + 4, isLittle));
    if (code !== OPTION.resolution) continue;
    const resolution = body.getUint8(at + 4);
    found.ticksAMs = (resolution & 0x80 ? 2 : 10) ** (resolution & 0x7f) / 1000;
  }
  return found;
}

function* pcapngFrames(bytes: Buffer): Generator<Omit<Frame, 'number'>> {
  const file = viewOf(bytes);
  let isLittle = true;
  let interfaces: Interface[] = [];
  for (let at = 0; at < bytes.length;) {
    const type = file.getUint32(at, isLittle);
    if (type === BLOCK.section) [isLittle, interfaces] = [file.getUint32(at + 8, true) === BYTE_ORDER_MAGIC, []];
    const length = file.getUint32(at + 4, isLittle);
    if (length < 12 || at + length > bytes.length) throw new RangeError('the block is not whole');
    const body = bytes.subarray(at + 8, at + length - 4);
    const view = viewOf(body);
    const word = (offset: number): number => view.getUint32(offset, isLittle);
    at += length;

    if (type === BLOCK.interface) interfaces.push(interfaceIn(view, isLittle));
    if (type !== BLOCK.packet && type !== BLOCK.oldPacket && type !== BLOCK.simplePacket) continue;
    const source =
      interfaces[type === BLOCK.packet ? word(0) : type === BLOCK.oldPacket ? view.getUint16(0, isLittle) : 0];
    if (!source) throw new RangeError('the packet is of no interface');
    const { linkType, ticksAMs, offsetMs } = source;
    if (type === BLOCK.simplePacket) yield { linkType, bytes: body.subarray(4, 4 + word(0)) };
    else
      yield {
        at: (word(4) * 2 ** 32 + word(8)) / ticksAMs + offsetMs,
        linkType,
        bytes: body.subarray(20, 20 + word(12)),
      };
  }
}

/** A file that is still being written gives the packets that are whole. */
export function readCaptureFile(bytes: Buffer): CaptureFile {
  const frames: Frame[] = [];
  try {
    for (const frame of isPcap(bytes) ? pcapFrames(bytes) : pcapngFrames(bytes))
      frames.push({ number: frames.length + 1, ...frame });
    return { frames, isCutShort: false };
  } catch (error) {
    if (error instanceof RangeError) return { frames, isCutShort: true };
    throw error;
  }
}
