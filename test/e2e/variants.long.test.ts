import { describe, expect, it } from '@jest/globals';
import { dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import type { Bodies, Peer } from '../support/peer.js';
import { HARBOUR, startHarbour } from '../support/site.js';
import { MULTIPART_FORMS, SIP_FORMS, write, XML_FORMS, type Form } from './forms.js';
import { exchange } from './wire.js';

/** Every octet value, and an end that looks like the start of a boundary. */
const payload = dataPayload(Buffer.from([...Array(256).keys(), ...Buffer.from('\r\n--\r\n \r')]));

describe.each([
  ['SIP', SIP_FORMS],
  ['multipart', MULTIPART_FORMS],
  ['XML', XML_FORMS],
])('an SDS and its notification, whatever the form of their %s,', (_, forms) => {
  it.each(Object.entries<Form>(forms))('are relayed the same with %s', async (_, form) => {
    const { site, ana, ben, cy } = await startHarbour({ dispositions: { aggregate: false } });
    const say = (from: Peer, bodies: Bodies, wanted: 'udp' | 'tcp') => {
      const transport = form.isDatagram ? 'udp' : wanted;
      return exchange(site.hop.port, transport, write(from.id, bodies, transport, form));
    };

    for (const [group, recipient, transport] of [
      [undefined, ben, 'udp'],
      [HARBOUR, cy, 'tcp'],
    ] as const) {
      const ids = freshIds();
      const [signalling, report] = [sdsSignalling(ids), notification(ids, 'DELIVERED')];
      const type = group ? 'group-sds' : 'one-to-one-sds';
      const list = group ? undefined : [recipient.id];
      expect(await say(ana, { info: { type, requestUri: group }, list, signalling, payload }, transport)).toBe('202');
      const copy = await recipient.next();
      expect(copy.parts.map((part) => part.type.split('-').at(-1))).toEqual(['info+xml', 'signalling', 'payload']);
      expect([copy.signalling, copy.payload]).toEqual([[signalling], payload]);
      expect({ ...copy.info, other: undefined }).toEqual({
        requestType: type,
        requestUri: recipient.id,
        callingUserId: ana.id,
        callingGroupId: group,
        controllerPsi: 'sip:controlling@mcdata.example',
      });

      expect(await say(recipient, { info: { group }, list: [ana.id], signalling: report }, transport)).toBe('202');
      const told = await ana.next();
      expect(told.signalling).toEqual([report]);
      expect(told.info).toEqual({ requestUri: ana.id, callingUserId: recipient.id, callingGroupId: group });
    }
  });
});
