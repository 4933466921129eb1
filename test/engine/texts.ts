/** Messages that can be told apart, for tests of their order. */
import { expect } from '@jest/globals';
import type { OutboxItem } from '../../src/engine/format.js';
import { ANA, BEN, MESSAGE, oneToOne, POLICY, toGroup } from '../machines/facts.js';

/** An SDS whose text stands in the place of its digest. */
export const sds = (text: string, { from = ANA, to = BEN, delivery = POLICY.delivery } = {}) =>
  oneToOne({ message: { ...MESSAGE, sender: from, content: text }, addressees: [to], policy: { ...POLICY, delivery } });

export function groupSds(text: string, addressees: string[]) {
  const event = toGroup({ addressees });
  return { ...event, message: { ...event.message, content: text } };
}

export const textOf = ({ request }: OutboxItem) =>
  request.kind === 'message'
    ? request.message.content
    : request.kind === 'notifications'
      ? `${request.reports[0]!.disposition} ${request.message.content}`
      : request.kind;

export const numbered = (count: number, prefix = '') =>
  Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);

export const expectOnceInOrder = (arrived: string[], texts: string[]) =>
  expect(arrived.filter((text) => texts.includes(text))).toEqual(texts);
