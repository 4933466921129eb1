// Joins the segments of one direction of a TCP connection, whatever their order, repeats and overlaps.
import type { Frame } from './captureFile.js';

/** Octets with none missing between them. */
export interface Run {
  bytes: Buffer;
  /** Where the octets of each frame end, rising. */
  ends: { offset: number; frame: Frame }[];
}

export class TcpStream {
  private readonly segments: { start: number; bytes: Buffer; frame: Frame }[] = [];

  /** `origin` is the first sequence number seen. */
  constructor(readonly origin: number) {}

  add(sequence: number, bytes: Buffer, frame: Frame): void {
    // A signed 32-bit difference is right when the numbers wrap, and for a segment from before the first one seen.
    if (bytes.length > 0) this.segments.push({ start: (sequence - this.origin) | 0, bytes, frame });
  }

  runs(): Run[] {
    const runs: { start: number; pieces: Buffer[]; ends: Run['ends'] }[] = [];
    let end = -Infinity;
    for (const { start, bytes, frame } of this.segments.sort((a, b) => a.start - b.start)) {
      if (start + bytes.length <= end) continue;
      let run = runs.at(-1);
      if (!run || start > end) runs.push((run = { start, pieces: [], ends: [] }));
      run.pieces.push(bytes.subarray(Math.max(0, end - start)));
      end = start + bytes.length;
      run.ends.push({ offset: end - run.start, frame });
    }
    return runs.map(({ pieces, ends }) => ({ bytes: Buffer.concat(pieces), ends }));
  }
}
