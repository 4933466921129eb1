import { expect, it } from '@jest/globals';
import { dataPayload, freshIds, sdsSignalling } from '../support/octets.js';
import {
  inviteBody,
  MIXED,
  multipart,
  OWN_PATH,
  pathIn,
  PAYLOAD,
  rawAgent,
  RawMsrp,
  sdp,
  SIGNALLING,
  text,
} from '../support/rawMedia.js';
import { idOf, startSite } from '../support/site.js';
import { pause, waitFor } from '../support/waitFor.js';

it('a transfer that moves outlasts timers.delivery and the 40 s of a last try', async () => {
  const [ana, ben] = [await rawAgent(idOf('ana')), await rawAgent(idOf('ben'))];
  const users = [ana, ben].map(({ id, contact }) => ({ id, contact }));
  const site = await startSite({ msrp: { listen: ['tcp:127.0.0.1:0'] }, timers: { delivery: '5s' }, users });
  ana.serverPort = ben.serverPort = site.hop.port;
  const { response } = await ana.invite(inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds' }, ben.id));
  const sds = multipart({
    [SIGNALLING]: text(sdsSignalling(freshIds())),
    [PAYLOAD]: text(dataPayload('x'.repeat(9000))),
  });
  await (
    await RawMsrp.to(pathIn(response))
  ).send(pathIn(response), ['Message-ID: slow', `Content-Type: ${MIXED}`], sds);

  ben.respond(await ben.next(/^INVITE/), '480 Temporarily Unavailable');
  const invite = await ben.next(/^INVITE/);
  ben.respond(invite, '200 OK', sdp(OWN_PATH, 'active'));
  const msrp = await RawMsrp.to(pathIn(invite));
  await msrp.send(pathIn(invite), ['Message-ID: bind']);
  await waitFor('five chunks', () => msrp.frames.length === 6);
  for (const { id } of msrp.frames.slice(1)) {
    await pause(10_000);
    msrp.write(`MSRP ${id} 200 OK\r\nTo-Path: ${pathIn(invite)}\r\nFrom-Path: ${OWN_PATH}\r\n-------${id}$\r\n`);
  }
  expect(await ben.next(/^BYE/)).toContain('transmission succeeded');
  // A request that was given up would have brought Ana UNDELIVERED.
  expect(ana.heard.filter((message) => message.startsWith('MESSAGE'))).toEqual([]);
}, 120_000);
