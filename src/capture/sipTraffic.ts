// The SIP messages in captured frames, over UDP and TCP on any port.
import type { SipMessage } from '../sip/message/message.js';
import { declaredLength, parseMessage, SipError } from '../sip/message/parse.js';
import type { Frame } from './captureFile.js';
import { type Datagram, IpReader, isKnownLink } from './ip.js';
import { START_LINE } from './startLine.js';
import { type Run, TcpStream } from './tcp.js';

const TCP = 6;
const UDP = 17;
const SYN = 0x02;
const FIRST_LINE_OCTETS = 2100;
/** A TLS record of a handshake or of data. */
const TLS_RECORD = /^1[67]030[1-4]/;

interface Way {
  transport: 'UDP' | 'TCP';
  /** Address and port. */
  from: string;
  to: string;
}

export interface Sighting extends Way {
  /** The one that holds its last octet. */
  frame: Frame;
  message: SipMessage;
}

export interface SipTraffic {
  /** In the order of their frames. */
  sightings: Sighting[];
  /** What began as SIP and could not be read. */
  unreadable: { frame: Frame; cause: string }[];
  cutPackets: number;
  incompleteDatagrams: number;
  tcpGaps: number;
  tlsStreams: number;
  unknownLinks: number[];
}

const wayOf = (transport: Way['transport'], { source, destination, payload }: Datagram): Way => ({
  transport,
  from: `${source}:${payload.readUInt16BE(0)}`,
  to: `${destination}:${payload.readUInt16BE(2)}`,
});

function parsed(bytes: Buffer): SipMessage | string {
  try {
    return parseMessage(bytes);
  } catch (error) {
    if (error instanceof SipError) return error.message;
    throw error;
  }
}

function readUdp(datagram: Datagram, frame: Frame, traffic: SipTraffic): void {
  const bytes = datagram.payload.subarray(8);
  if (bytes.toString('latin1', 0, FIRST_LINE_OCTETS).trimStart().search(START_LINE) !== 0) return;
  const message = parsed(bytes);
  if (typeof message === 'string') traffic.unreadable.push({ frame, cause: message });
  else traffic.sightings.push({ ...wayOf('UDP', datagram), frame, message });
}

/** A capture can begin within a message, so each is found by its first line. */
function readRun({ bytes, ends }: Run, way: Way, traffic: SipTraffic): void {
  const text = bytes.toString('latin1');
  const startLine = new RegExp(START_LINE);
  let piece = 0;
  for (let start = startLine.exec(text); start; start = startLine.exec(text)) {
    const message = parsed(bytes.subarray(start.index));
    if (typeof message !== 'string') {
      // RFC 3261 18.3 demands a length on a stream; without one, what follows is the next message.
      if (declaredLength(message.headers) === undefined) Object.assign(message, { body: message.body.subarray(0, 0) });
      startLine.lastIndex = message.body.byteOffset - bytes.byteOffset + message.body.length;
    }
    while ((ends[piece]?.offset ?? Infinity) < startLine.lastIndex) piece++;
    const frame = ends[piece]?.frame;
    if (!frame) return;
    if (typeof message === 'string') traffic.unreadable.push({ frame, cause: message });
    else traffic.sightings.push({ ...way, frame, message });
  }
}

class TcpStreams {
  private readonly all: { way: Way; stream: TcpStream }[] = [];
  private readonly latest = new Map<string, TcpStream>();

  add(datagram: Datagram, frame: Frame): void {
    const { payload } = datagram;
    const way = wayOf('TCP', datagram);
    const key = `${way.from} ${way.to}`;
    const isOpening = (payload.readUInt8(13) & SYN) !== 0;
    const sequence = payload.readUInt32BE(4) + Number(isOpening);
    let stream = this.latest.get(key);
    // The same ports can serve a later connection.
    if (!stream || (isOpening && sequence !== stream.origin)) {
      this.latest.set(key, (stream = new TcpStream(sequence)));
      this.all.push({ way, stream });
    }
    stream.add(sequence, payload.subarray(4 * (payload.readUInt8(12) >> 4)), frame);
  }

  readInto(traffic: SipTraffic): void {
    for (const { way, stream } of this.all) {
      const runs = stream.runs();
      const before = traffic.sightings.length + traffic.unreadable.length;
      for (const run of runs) readRun(run, way, traffic);
      if (traffic.sightings.length + traffic.unreadable.length > before) traffic.tcpGaps += runs.length - 1;
      else if (TLS_RECORD.test(runs[0]?.bytes.toString('hex', 0, 3) ?? '')) traffic.tlsStreams++;
    }
  }
}

export function sipTrafficIn(frames: readonly Frame[]): SipTraffic {
  const unknownLinks = [...new Set(frames.map(({ linkType }) => linkType))].filter((type) => !isKnownLink(type));
  const traffic: SipTraffic = {
    sightings: [],
    unreadable: [],
    cutPackets: 0,
    incompleteDatagrams: 0,
    tcpGaps: 0,
    tlsStreams: 0,
    unknownLinks,
  };
  const ip = new IpReader();
  const streams = new TcpStreams();
  for (const frame of frames) {
    try {
      const datagram = ip.read(frame);
      if (datagram?.protocol === UDP) readUdp(datagram, frame, traffic);
      if (datagram?.protocol === TCP) streams.add(datagram, frame);
    } catch (error) {
      // The frame ends within its headers. Buffer's errors are told by their code, which holds in every realm.
      if (!/^ERR_(?:OUT_OF_RANGE|BUFFER_OUT_OF_BOUNDS)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
      traffic.cutPackets++;
    }
  }
  streams.readInto(traffic);
  traffic.sightings.sort((a, b) => a.frame.number - b.frame.number);
  return { ...traffic, cutPackets: traffic.cutPackets + ip.cutPackets, incompleteDatagrams: ip.incomplete };
}
