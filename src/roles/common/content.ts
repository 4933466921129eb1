/** A message's content, which is stored once beside its journal and never enters a machine. */
import { hash } from 'node:crypto';
import type { Message } from '../../../machines/vocabulary/message.js';
import type { Engine } from '../../engine/engine.js';
import { pack, unpack } from '../../engine/format.js';
import { merged } from '../../platform/merged.js';
import type { RecordKey } from '../../store/store.js';
import type { Bodies } from '../../wire/bodies.js';

/** 132 bits: it only has to tell apart the few contents of one record. */
const DIGEST_LENGTH = 22;

/** Of the binary parts alone, since the XML of a repeated request need not be the same text. */
export function digestOf({ signalling, payloads = [], keys = [] }: Bodies): string {
  return hash('sha256', Buffer.concat([...signalling, ...payloads, ...keys]), 'base64url').slice(0, DIGEST_LENGTH);
}

/** The access token is left out: no recipient may see it, and no store may hold it. */
export function contentOf(
  bodies: Bodies,
  calledAliases?: Bodies['calledAliases'],
): { digest: string; octets: Uint8Array } {
  const { info, addressees, signalling, payloads, keys, identity, passedOn } = bodies;
  const withoutToken = merged(info, { accessToken: undefined });
  const kept: Bodies = { info: withoutToken, addressees, signalling, payloads, keys, identity, passedOn };
  if (calledAliases) kept.calledAliases = calledAliases;
  if (bodies.media) kept.media = bodies.media;
  return { digest: digestOf(bodies), octets: pack(kept) };
}

export async function storedBodies(
  engine: Engine,
  key: RecordKey,
  { content }: Pick<Message, 'content'>,
): Promise<Bodies> {
  const octets = await engine.content(key, content);
  if (!octets) throw new Error(`the content of ${key} is missing or damaged`);
  return unpack(octets) as Bodies;
}
