import { hash } from 'node:crypto';
import type { RecordKey } from '../store/store.js';

export function messageKey(ids: { conversationId: string; messageId: string }): RecordKey {
  return `${ids.messageId}/${ids.conversationId}`;
}

export const isMessage = (key: RecordKey): boolean => key[36] === '/' && key[8] === '-';

/** Undefined for a record that is not a message. */
export function idsOf(key: RecordKey): { conversationId: string; messageId: string } | undefined {
  return isMessage(key) ? { messageId: key.slice(0, 36), conversationId: key.slice(37) } : undefined;
}

/** A name-based UUID (RFC 9562, version 8), for what has no ID of its own and may come twice. */
export const namedId = (name: string): string =>
  hash('sha256', name).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');

export const namedKey = (name: string): RecordKey =>
  messageKey({ messageId: namedId(name), conversationId: namedId(name) });
