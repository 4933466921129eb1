/** Takes one upload to the disk, and tells its machine each thing that happens on the way. */
import { largestAllowed, type UploadEvent, type UploadFacts } from '../../../machines/mediaStorage/storedFile.js';
import type { Verdict } from '../../engine/jobs.js';
import type { Cancel, Clock } from '../../platform/clock.js';
import type { Exceeded } from './quota.js';

/** What the uploader says of the file. Without a group, it is for one user. */
export interface Purpose {
  group?: string;
  claimedUser?: string;
}

export interface Upload {
  uploader: string;
  /** Absent if the body will say. */
  purpose?: Purpose;
  /** The file will have at least this many octets. */
  size?: number;
  /** The file's octets, and its purpose wherever that stands among them. Not touched if the upload is refused first. */
  body: AsyncIterable<Uint8Array | Purpose> | Iterable<Uint8Array | Purpose>;
}

export interface UploadPorts {
  clock: Clock;
  factsOf(purpose: Purpose | undefined): Promise<UploadFacts>;
  announce(octets: number): Promise<Exceeded | undefined>;
  receive(octets: number): Promise<Exceeded | undefined>;
  write(pieces: AsyncIterable<Uint8Array>): Promise<void>;
  submit(event: Omit<UploadEvent, 'at'>): Promise<Verdict>;
  throwIfRefused(verdict: Verdict): void;
}

const SIGNS_OF_LIFE_PER_TIMER = 4;

export class Uploading {
  private size: number;
  private exceeded: Exceeded | undefined;
  private cancelSignOfLife: Cancel | undefined;

  constructor(
    private readonly upload: Upload,
    private facts: UploadFacts,
    private readonly ports: UploadPorts,
  ) {
    this.size = upload.size ?? 0;
  }

  /** Commits the record. Nothing is on the disk yet. */
  async begin(): Promise<void> {
    this.exceeded = await this.ports.announce(this.size);
    await this.ask('ue.upload');
  }

  async store(): Promise<void> {
    this.keepAlive();
    try {
      await this.ports.write(this.checkedPieces());
    } finally {
      this.cancelSignOfLife?.();
    }
    await this.ask('upload.synced');
  }

  private async *checkedPieces(): AsyncIterable<Uint8Array> {
    let received = 0;
    for await (const piece of this.upload.body) {
      if (piece instanceof Uint8Array) {
        received += piece.length;
        await this.growTo(received);
        yield piece;
      } else {
        this.facts = await this.ports.factsOf(piece);
        await this.ask('upload.continued');
      }
    }
    this.size = received;
  }

  private async growTo(received: number): Promise<void> {
    this.size = Math.max(this.size, received);
    this.exceeded = await this.ports.receive(received);
    if (this.exceeded || this.size > largestAllowed(this.facts)) await this.ask('upload.continued');
  }

  private keepAlive(): void {
    this.cancelSignOfLife = this.ports.clock.after(this.facts.unusedFile / SIGNS_OF_LIFE_PER_TIMER, () => {
      // Whatever is wrong now is found again when the file is synced.
      this.submit('upload.continued').catch(() => undefined);
      this.keepAlive();
    });
  }

  private async ask(type: UploadEvent['type']): Promise<void> {
    this.ports.throwIfRefused(await this.submit(type));
  }

  private submit(type: UploadEvent['type']): Promise<Verdict> {
    const room = { hasRoom: this.exceeded !== 'quota', isOverUserQuota: this.exceeded === 'userQuota' };
    return this.ports.submit({ type, ...this.facts, size: this.size, ...room });
  }
}
