/** The adapter of `storedFile`: uploads, downloads and deletions, over any disk and with no HTTP in them. */
import { holdersFor, mayDownload, type UploadFacts } from '../../../machines/mediaStorage/storedFile.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import type { Engine } from '../../engine/engine.js';
import type { Verdict } from '../../engine/jobs.js';
import type { RecordView } from '../../engine/record.js';
import type { Clock } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import type { Random } from '../../platform/random.js';
import type { Settings } from '../../settings/schema.js';
import { formatHostPort } from '../../sip/transport/hop.js';
import { unlessDamaged } from '../common/damaged.js';
import type { FileDescription } from '../common/ports.js';
import { fileIdIn, reachableUrl } from './address.js';
import { DiskFull, isFileId, type Disk } from './disk.js';
import { Quota } from './quota.js';
import { Refused } from './refused.js';
import { Uploading, type Purpose, type Upload } from './upload.js';

export interface MediaParts {
  settings: Settings;
  engine: Engine;
  disk: Disk;
  clock: Clock;
  random: Random;
  log: Log;
  factsOf(uploader: string, purpose: Purpose | undefined): Promise<UploadFacts>;
  wasRemoved(user: string, group: string): Promise<boolean>;
  onRefusal(refusal: Refusal, user: string): void;
}

/** A file that a user may have. The caller closes it. */
export interface Download {
  size: number;
  /** Gives `take` the octets from `start` to just before `end`. `take` resolves once it has done with a piece. */
  send(start: number, end: number, take: (piece: Uint8Array) => Promise<void>): Promise<void>;
  close(): Promise<void>;
}

const KEY_PREFIX = 'file:';

/** Undefined for a record that is not a stored file. */
export const fileIdOf = (key: string): string | undefined =>
  key.startsWith(KEY_PREFIX) ? key.slice(KEY_PREFIX.length) : undefined;
const instance = 'storedFile';

export class MediaStorage {
  private readonly quota: Quota;
  private listeningUrl: string;

  constructor(private readonly parts: MediaParts) {
    const { files, http } = parts.settings;
    this.quota = new Quota({
      limits: files,
      disk: parts.disk,
      clock: parts.clock,
      uploaderOf: (id) => this.uploaderOf(id),
    });
    this.listeningUrl = `${http.tls ? 'https' : 'http'}://${formatHostPort(http.listen)}`;
  }

  get uploadUrl(): string {
    return `${this.parts.settings.http.publicUrl ?? this.listeningUrl}/files`;
  }

  /** Where HTTP can be reached, which is known only once it listens. */
  listensAt(url: string): void {
    this.listeningUrl = reachableUrl(url);
  }

  keyOf(url: string): string | undefined {
    const id = fileIdIn(url, this.uploadUrl);
    return id === undefined ? id : KEY_PREFIX + id;
  }

  async groupsThatRemoved(key: string, user: string): Promise<string[]> {
    const holders = await this.parts.engine.read(key, (record) => {
      const context = record.find(instance)?.context;
      return context ? holdersFor(context, user) : [];
    });
    const groups = [...new Set(holders.flatMap(({ groupId }) => groupId ?? []))];
    const removed = await Promise.all(groups.map((group) => this.parts.wasRemoved(user, group)));
    return groups.filter((_, index) => removed[index]);
  }

  describe(record: RecordView, user: string, removedFrom?: string[]): FileDescription | undefined {
    const snapshot = record.find(instance);
    if (!snapshot?.matches('stored')) return undefined;
    const { size, holders } = snapshot.context;
    const recipients = holders.reduce((sum, holder) => sum + holder.recipients.length, 0);
    return {
      size,
      mayDownload: mayDownload(snapshot.context, user, removedFrom),
      offers: { requests: holders.length, recipients },
    };
  }

  /** Resolves when the file and its record are both on disk. Rejects with `Refused` or `Unavailable`. */
  async upload(upload: Upload): Promise<{ id: string; url: string }> {
    const { disk, clock, random } = this.parts;
    const id = random.uuid();
    const uploading = new Uploading(upload, await this.parts.factsOf(upload.uploader, upload.purpose), {
      clock,
      factsOf: (purpose) => this.parts.factsOf(upload.uploader, purpose),
      announce: (octets) => this.quota.announce(id, upload.uploader, octets),
      receive: (octets) => this.quota.receive(id, octets),
      write: (pieces) => disk.write(id, pieces),
      submit: (event) => this.tell(KEY_PREFIX + id, event),
      throwIfRefused: (verdict) => this.throwIfRefused(verdict, upload.uploader),
    });
    try {
      await uploading.begin();
    } catch (error) {
      this.quota.cancel(id);
      throw error;
    }
    try {
      await uploading.store();
    } catch (error) {
      await this.discard(id);
      if (!(error instanceof DiskFull)) throw error;
      this.parts.log.error({ cause: error.message }, 'the disk of files.directory is full');
      throw new Refused(507, 'the storage has no room for the file: its disk is full');
    }
    this.quota.keep(id);
    return { id, url: `${this.uploadUrl}/${id}` };
  }

  /** Rejects with `Refused` or `Unavailable`. */
  async download(id: string, user: string): Promise<Download> {
    if (!isFileId(id)) throw new Refused(404, 'there is no such file');
    const key = KEY_PREFIX + id;
    const removedFrom = await this.groupsThatRemoved(key, user);
    let size = 0;
    const verdict = await this.parts.engine.submit({
      key,
      input: (view) => {
        size = view(key).find(instance)?.context.size ?? 0;
        return { instance, event: { type: 'ue.download', by: user, removedFrom } };
      },
    });
    this.throwIfRefused(verdict, user);
    const file = await this.parts.disk.open(id);
    if (file?.size !== size) {
      await file?.close();
      this.parts.log.warn({ key, size, found: file?.size }, 'a stored file is missing from the disk, or has changed');
      throw new Refused(404, 'the file is no longer in the storage');
    }
    return {
      size,
      close: () => file.close(),
      send: async (start, end, take) => {
        let sent = start;
        try {
          for await (const piece of file.read(start, end)) {
            await take(piece);
            sent += piece.length;
          }
        } finally {
          await this.noteDownload(key, user, start, sent);
        }
      },
    };
  }

  /** A message no longer holds the file. Saying so again changes nothing. */
  async release(key: string, holder: { source: string; until: number }): Promise<void> {
    await this.tell(key, { type: 'cf.release', ...holder });
  }

  async remove(key: string): Promise<void> {
    const id = fileIdOf(key) ?? '';
    await this.parts.disk.remove(id);
    this.quota.free(id);
  }

  private uploaderOf(id: string): Promise<string | undefined> {
    return unlessDamaged(this.parts.engine.read(KEY_PREFIX + id, (record) => record.find(instance)?.context.uploader));
  }

  /** Frees the room before the uploader hears of the failure. If any of this fails, the record's timer makes up for it. */
  private async discard(id: string): Promise<void> {
    await this.remove(KEY_PREFIX + id).catch(() => undefined);
    await this.tell(KEY_PREFIX + id, { type: 'upload.broken' }).catch(() => undefined);
  }

  private async noteDownload(key: string, by: string, start: number, end: number): Promise<void> {
    const { engine, log } = this.parts;
    let sources: string[] = [];
    try {
      const { status } = await engine.submit({
        key,
        input: (view) => {
          const context = view(key).find(instance)?.context;
          sources = context ? holdersFor(context, by).map(({ source }) => source) : [];
          return sources.length > 0 ? { instance, event: { type: 'download.ended', by, start, end } } : undefined;
        },
      });
      if (status === undefined) return;
      const input = { instance: 'fileAvailability', event: { type: 'file.downloaded', by } };
      for (const source of sources) await engine.submit({ key: source, input });
    } catch (error) {
      // The user has the octets, and at worst is told later that the file has expired.
      log.warn({ key, cause: messageOf(error) }, 'a download could not be noted');
    }
  }

  private tell<Event extends { type: string }>(key: string, event: Event): Promise<Verdict> {
    return this.parts.engine.submit({ key, input: { instance, event } });
  }

  private throwIfRefused({ refusal }: Verdict, user: string): void {
    if (!refusal) return;
    this.parts.onRefusal(refusal, user);
    throw new Refused(refusal.status, refusal.text);
  }
}
