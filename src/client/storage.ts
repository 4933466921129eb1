/** The client's dealings with the media storage function: discovery (10.2.1.3), upload (10.2.2), download (10.2.3). */
import { createReadStream } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { MEDIA_TYPE } from '../codec/constants.js';
import { writeMcdataInfo } from '../codec/documents/mcdataInfo.js';
import { messageOf } from '../platform/errors.js';
import { Lru } from '../platform/lru.js';
import type { Random } from '../platform/random.js';
import { hostOf } from '../sip/message/uri.js';
import { ClientError } from './error.js';
import { CLIENT_LIMITS } from './limits.js';
import type { Link } from './link.js';
import { httpUrlOf, type Profile } from './profile.js';
import { saveFile } from './saveFile.js';
import { counted, transfer, type Transfer } from './transfer.js';
import type { TransferOptions } from './types.js';

interface Discovery {
  found: Promise<URL>;
  /** Only the first answer counts, and an unsolicited address is ignored. */
  answer?: (url: string) => void;
}

const unreadable = (path: string, cause: string): ClientError =>
  new ClientError('file', `cannot read ${path}: ${cause}`);

export async function sizeOf(path: string): Promise<number> {
  try {
    await access(path, constants.R_OK);
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    return stats.size;
  } catch (error) {
    throw unreadable(path, (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'no such file' : messageOf(error));
  }
}

/** The first `size` octets: a file that grows meanwhile is sent as it was. */
export async function* octetsOf(path: string, size: number): AsyncGenerator<Buffer> {
  if (size === 0) return;
  const stream = createReadStream(path, { end: size - 1 });
  try {
    yield* stream;
  } catch (error) {
    throw unreadable(path, messageOf(error));
  }
  if (stream.bytesRead < size) throw unreadable(path, 'it shrank while it was being sent');
}

export class Storage {
  /** By group; '' for one-to-one. */
  private readonly discoveries = new Lru<Discovery>(CLIENT_LIMITS.storages);

  constructor(
    private readonly profile: Profile,
    private readonly link: Link,
    private readonly random: Random,
  ) {}

  learn(group: string | undefined, url: string): void {
    this.discoveries.get(group ?? '')?.answer?.(url);
  }

  async upload(
    path: string,
    group: string | undefined,
    options: TransferOptions,
  ): Promise<{ url: string; size: number }> {
    const { user, storage } = this.profile;
    const access = this.accessFor(options);
    const size = await sizeOf(path);
    // A partner's group takes files from the partner's storage only.
    const isOurs = group === undefined || hostOf(group) === hostOf(user);
    const url = storage && isOurs ? storage : await this.discover(group);

    const boundary = this.random.uuid();
    const requestType = group === undefined ? 'one-to-one-fd' : 'group-fd';
    const head = Buffer.concat([
      Buffer.from(`--${boundary}\r\nContent-Type: ${MEDIA_TYPE.info}\r\n\r\n`),
      writeMcdataInfo({ requestType, requestUri: group, callingUserId: user }),
      Buffer.from(`\r\n--${boundary}\r\nContent-Type: application/octet-stream\r\n\r\n`),
    ]);
    const tail = Buffer.from(`\r\n--${boundary}--\r\n`);
    async function* chunks(): AsyncGenerator<Buffer> {
      yield head;
      yield* counted(octetsOf(path, size), size, options);
      yield tail;
    }
    const body = { type: `multipart/mixed; boundary=${boundary}`, size: head.length + size + tail.length, chunks };
    const location = await transfer({ ...access, url, body }, ({ headers }) => Promise.resolve(headers.location));
    if (!location || !URL.canParse(location, url.href)) {
      throw new ClientError('refused', `the storage at ${url.origin} gave no URL for the file`);
    }
    return { url: new URL(location, url).href, size };
  }

  /** `onAccepted` is called once the file is known to be in a storage that may see the token. */
  async download(
    source: { url: string; group?: string; name?: string },
    folder: string,
    options: TransferOptions,
    onAccepted: () => void,
  ): Promise<string> {
    const access = this.accessFor(options);
    const url = httpUrlOf(source.url);
    const isKnown =
      url &&
      (this.profile.storageOrigins.includes(url.origin) || (await this.discover(source.group)).origin === url.origin);
    if (!isKnown) {
      const place = url?.origin ?? 'an address that is not HTTP';
      throw new ClientError('invalid', `the file is at ${place}, which is not a known storage, so it was not fetched`);
    }
    onAccepted();
    return transfer({ ...access, url }, (response) => {
      const length = response.headers['content-length'];
      return saveFile(folder, source.name, counted(response, length ? Number(length) : undefined, options));
    });
  }

  private accessFor({ signal }: TransferOptions): Omit<Transfer, 'url'> {
    const { token, tls } = this.profile;
    if (token === undefined) throw new ClientError('invalid', 'files need a token');
    return { token, ca: tls?.ca, signals: [this.link.closed, ...(signal ? [signal] : [])] };
  }

  private discover(group: string | undefined): Promise<URL> {
    const key = group ?? '';
    const known = this.discoveries.get(key);
    if (known) return known.found;
    let answer: Discovery['answer'];
    const answered = new Promise<string>((resolve) => (answer = resolve));
    const found = this.ask(group, answered);
    this.discoveries.set(key, { found, answer });
    found.catch(() => this.discoveries.delete(key));
    return found;
  }

  private async ask(group: string | undefined, answered: Promise<string>): Promise<URL> {
    const info = { requestType: 'msf-disc-req', callingGroupId: group };
    await this.link.message({ service: 'fd', info, signalling: [] });
    const url = httpUrlOf((await this.link.within(CLIENT_LIMITS.discoveryMs, answered)) ?? '');
    if (url) return url;
    throw new ClientError('unreachable', "the storage's address did not come; can the server reach this client?");
  }
}
