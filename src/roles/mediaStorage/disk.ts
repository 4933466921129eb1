/** Where the octets of files are kept, passed in so that the simulation can own it. An id is a UUID made here. */
export interface Disk {
  /** Resolves when the whole file would survive a power cut. Rejects with `DiskFull`, or with what `pieces` throws. */
  write(id: string, pieces: AsyncIterable<Uint8Array>): Promise<void>;
  /** Undefined if there is no such file. */
  open(id: string): Promise<OpenFile | undefined>;
  /** Durable. It also succeeds if the file is already gone. */
  remove(id: string): Promise<void>;
  /** Every file, whole or not, whichever node wrote it. */
  list(): AsyncIterable<{ id: string; size: number }>;
}

export interface OpenFile {
  size: number;
  /** From `start` to just before `end`. A piece may be overwritten when the next is asked for. */
  read(start: number, end: number): AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}

export class DiskFull extends Error {
  override readonly name = 'DiskFull';
}

export const isFileId = (text: string): boolean => /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/.test(text);
