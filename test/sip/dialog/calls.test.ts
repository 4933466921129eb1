/** INVITE transactions, dialogs and session timers, on a virtual clock. */
import { describe, expect, it } from '@jest/globals';
import type { Invitation } from '../../../src/sip/dialog/incomingCalls.js';
import { CALL_METHODS } from '../../../src/sip/dialog/outgoingCalls.js';
import type { Answer } from '../../../src/sip/message/message.js';
import { latin1, request, responseTo } from '../messages.js';
import { scriptedEndpoint } from '../scriptedEndpoint.js';

const own = { contact: '<sip:us@127.0.0.1>', sdp: latin1('v=0\r\n') };
const HOP = { host: '127.0.0.1', port: 5070, transport: 'udp' } as const;
const firstLines = (messages: { bytes: Buffer }[]) =>
  messages.map(({ bytes }) =>
    bytes
      .toString()
      .split(/ SIP\/2.0\r|\r/)[0]!
      .replace('SIP/2.0 ', ''),
  );
const headerIn = (message: { bytes: Buffer } | undefined, name: string) =>
  new RegExp(`^${name}: (.*)\r`, 'm').exec(message!.bytes.toString())?.[1];

async function callee(
  headers: Record<string, string> = {},
  decide = (it: Invitation): Answer | Promise<Answer> => it.accept(own, 'uac'),
) {
  let invitation!: Invitation;
  const rig = await scriptedEndpoint({
    methods: CALL_METHODS,
    onRequest: (_request, _source, given) => decide((invitation = given!)),
  });
  const common = {
    Via: 'SIP/2.0/UDP 127.0.0.1:5070;branch=z9hG4bKinvite',
    'Call-ID': 'call',
    Contact: '<sip:ana@192.0.2.9>',
    ...headers,
  };
  const invite = request({ method: 'INVITE', headers: common });
  await rig.ask(invite);
  const within = (method: string, cseq: number, more = {}) =>
    rig.ask(
      request({
        method,
        headers: { 'Call-ID': 'call', To: headerIn(rig.answers[0], 'To'), CSeq: `${cseq} ${method}`, ...more },
      }),
    );
  return { ...rig, invite, within, common, invitation };
}

describe('the callee', () => {
  it('repeats its 2xx until the ACK, and serves a repeated INVITE once', async () => {
    const { answers, clock, within, ask, invite, handled } = await callee();
    await ask(invite);
    await clock.advance(1500);
    await within('ACK', 1);
    await clock.advance(60_000);
    expect(firstLines(answers)).toEqual(['100 Trying', ...Array(4).fill('200 OK')]);
    expect(handled).toHaveLength(1);
  });

  it('sends BYE only after the ACK or 64 T1, by the route, to where the INVITE came from', async () => {
    const { sent, clock, invitation } = await callee({ 'Record-Route': '<sip:p1;lr>, <sip:p2;lr>' });
    invitation.dialog.bye();
    await clock.advance(31_999);
    expect(sent).toEqual([]);
    await clock.advance(1);
    expect(firstLines(sent)).toEqual(['BYE sip:ana@192.0.2.9']);
    expect(sent[0]!.bytes.toString()).toContain('Route: <sip:p1;lr>\r\nRoute: <sip:p2;lr>');
    expect(sent[0]!.to).toEqual(HOP);
  });

  it('answers CANCEL with 200, and the INVITE with 487', async () => {
    const { answers, ask, common, invitation } = await callee({}, () => new Promise(() => undefined));
    await ask(request({ method: 'CANCEL', headers: common }));
    expect(firstLines(answers)).toEqual(['100 Trying', '200 OK', '487 Request Terminated']);
    expect(await invitation.dialog.ended).toMatch(/cancelled/);
  });

  it('refuses a low CSeq, an unknown dialog and a short interval', async () => {
    const { within } = await callee({ CSeq: '5 INVITE', Require: 'timer' });
    const statuses = [
      await within('BYE', 4),
      await within('UPDATE', 6, { 'Session-Expires': '89' }),
      await within('BYE', 7),
      await within('BYE', 8),
      await within('INVITE', 9),
    ];
    expect(statuses.map((answer) => answer?.status)).toEqual([500, 422, 200, 481, 481]);
    expect(headerIn((await callee({ 'Session-Expires': '30' })).answers[0], 'Min-SE')).toBe('90');
  });

  it('ends a session that its caller stops refreshing', async () => {
    const { sent, clock, within } = await callee({ Supported: 'timer', 'Session-Expires': '90' });
    await within('ACK', 1);
    await clock.advance(45_000);
    expect((await within('INVITE', 2, { Supported: 'timer', 'Session-Expires': '90;refresher=uac' }))?.body).toEqual(
      own.sdp,
    );
    await within('ACK', 2);
    await clock.advance(59_999);
    expect(sent).toEqual([]);
    await clock.advance(1);
    expect(firstLines(sent)[0]).toMatch(/^BYE/);
  });

  it.each([
    ['INVITE', {}],
    ['UPDATE', { Allow: 'BYE, UPDATE' }],
  ])('refreshes by %s for a caller without timers', async (method, headers) => {
    const { sent, clock, within, deliver, invitation } = await callee(headers);
    await within('ACK', 1);
    await clock.advance(900_000);
    expect(firstLines(sent)).toEqual([`${method} sip:ana@192.0.2.9`]);
    if (method === 'INVITE') expect((await within('INVITE', 2))?.status).toBe(491);
    deliver(responseTo(sent[0]!.bytes, '481 Gone'));
    expect(await invitation.dialog.ended).toMatch(/not be refreshed/);
  });
});

async function caller() {
  let count = 0;
  const rig = await scriptedEndpoint({ methods: CALL_METHODS, random: { uuid: () => `unique-value-${++count}` } });
  const call = rig.endpoint.invite({ uri: 'sip:ben@b', to: 'sip:ben@b', from: 'sip:ana@a', headers: [], own }, HOP);
  const respond = async (status: string, tag = 'b1', more = '', to = rig.sent[0]!) => {
    const response = responseTo(to.bytes, status)
      .toString()
      .replace(/^(To: .*)\r\n/m, `$1;tag=${tag}\r\nContact: <sip:${tag}@c>\r\n${more}`);
    await rig.ask(latin1(response));
  };
  return { ...rig, call, respond };
}

describe('the caller', () => {
  it('repeats an INVITE without a cap, and gives up at 64 T1 unless it rings', async () => {
    const [silent, ringing] = [await caller(), await caller()];
    await ringing.respond('180 Ringing');
    for (const { clock } of [silent, ringing]) await clock.advance(100_000);
    expect(silent.sent.map(({ at }) => at)).toEqual([0, 500, 1500, 3500, 7500, 15_500, 31_500]);
    expect((await silent.call.answered).outcome.kind).toBe('timeout');
    await ringing.respond('200 OK');
    expect((await ringing.call.answered).dialog).toBeDefined();
  });

  it('acknowledges every 2xx by the reversed route, and ends a second fork', async () => {
    const { sent, respond } = await caller();
    for (const tag of ['b1', 'b1', 'b2']) await respond('200 OK', tag, 'Record-Route: <sip:p2;lr>, <sip:p1;lr>\r\n');
    expect(firstLines(sent.slice(1))).toEqual(['ACK sip:b1@c', 'ACK sip:b1@c', 'ACK sip:b2@c', 'BYE sip:b2@c']);
    expect(['Route', 'CSeq'].map((name) => headerIn(sent[1], name))).toEqual(['<sip:p1;lr>', '1 ACK']);
    expect(headerIn(sent[1], 'Via')).not.toBe(headerIn(sent[0], 'Via'));
  });

  it("acknowledges a failure with the INVITE's branch, and asks again after 422", async () => {
    const { sent, respond } = await caller();
    await respond('422 Too Small', 'b1', 'Min-SE: 3600\r\n');
    expect(firstLines(sent)).toEqual(['INVITE sip:ben@b', 'ACK sip:ben@b', 'INVITE sip:ben@b']);
    expect(headerIn(sent[1], 'Via')).toBe(headerIn(sent[0], 'Via'));
    expect(['CSeq', 'Session-Expires'].map((name) => headerIn(sent[2], name))).toEqual(['2 INVITE', '3600']);
  });

  it('holds a CANCEL until a provisional response, and ends a dialog that crosses it', async () => {
    const { sent, respond, call } = await caller();
    call.cancel();
    expect(sent).toHaveLength(1);
    await respond('100 Trying');
    await respond('200 OK');
    expect(firstLines(sent.slice(1))).toEqual(['CANCEL sip:ben@b', 'ACK sip:b1@c', 'BYE sip:b1@c']);
    expect(headerIn(sent[1], 'Via')).toBe(headerIn(sent[0], 'Via'));
  });
});
