import { expect } from '@jest/globals';
import { said } from '../../support/gateway.js';
import { dataPayload, notification } from '../../support/octets.js';
import { ADMIN_TOKEN } from '../../support/site.js';
import { waitFor } from '../../support/waitFor.js';

export const utf16 = (text: string) => Buffer.from(text, 'utf16le').toString('hex');
export const HI = '000c e0 00 85 04 0d00 0a00 4800 6900';

export async function expectTold(peer, ids, disposition) {
  expect(said((await peer.next()).signalling[0])).toBe(said(notification(ids, disposition)));
}

export async function expectText(peer, from: string, text: string) {
  const { info, payload } = await peer.next();
  expect([info.callingUserId, payload.toString()]).toEqual([from, dataPayload(text).toString()]);
}

export const logs = ({ logged }, fields: object) =>
  waitFor(`a log line with ${JSON.stringify(fields)}`, () =>
    logged.find((line) => Object.entries(fields).every(([key, value]) => line[key] === value)),
  );

export const gauge = async ({ url }, name: string) => {
  const metrics = await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
  return new RegExp(`^mcdata_gateway_${name}{gateway="quay"} (.*)`, 'm').exec(await metrics.text())?.[1];
};
