/** Between SIP and MOTOTRBO datagrams, through the server and the gateway. */
import { describe, expect, it } from '@jest/globals';
import { GatewayApi } from '../../../src/gateways/api.js';
import { bind, close } from '../../../src/gateways/mototrbo/network.js';
import { SimulatedRadio as TetraRadio } from '../../../src/gateways/tetra/simulatedRadio.js';
import { SimulatedTerminal } from '../../../src/gateways/tetra/simulatedTerminal.js';
import { ASKS, dataPayload, freshIds } from '../../support/octets.js';
import { ADMIN_TOKEN, cleanUp, HARBOUR, idOf, startPeer, tokenOf } from '../../support/site.js';
import { waitFor } from '../../support/waitFor.js';
import { expectText, expectTold, gauge, HI, logs, utf16 } from './checks.js';
import { bareRadio, dmr, GATEWAY, inbox, runGateway, simulatedRadio, startQuay } from './site.js';

async function startWithTetra(input = {}, talkgroups = {}) {
  const terminal = new SimulatedTerminal(1000);
  const cable = await terminal.listen();
  cleanUp(() => cable.close());
  const tetra = new TetraRadio(1001, terminal, { talkgroups: [7] });
  const outsider = new TetraRadio(1002, terminal);
  const [texts, reports] = [inbox<{ text: string }>('a text'), inbox<{ status: number }>('a report')];
  tetra.on('text', (text) => texts.push(text)).on('report', (report) => reports.push(report));
  const quay = await startQuay({}, input, [
    {
      ...{ name: 'harbour', token: tokenOf('harbour'), kind: 'tetra', device: `tcp:127.0.0.1:${cable.port}` },
      radios: { ids: 'sip:{n}@tetra.example', from: 1001, to: 1999 },
      defaultTo: idOf('ben'),
      talkgroups: { 7: HARBOUR, ...talkgroups },
    },
  ]);
  await runGateway(quay.site, 'harbour');
  return { ...quay, tetra, outsider, texts, reports };
}

describe('a text for a MOTOTRBO radio', () => {
  it('is repeated until the radio acknowledges it, and only then DELIVERED', async () => {
    const { ana, site, entry, gateway } = await startQuay({ repeatAfter: '50ms' });
    const radio = await bareRadio(2001, entry.tmsPort);
    const ids = freshIds();
    await ana.sds(ids, { to: dmr(2001), asks: ASKS.DELIVERY_AND_READ });
    const datagram = `0016e0008004${utf16('\r\nana: Hi')}`;
    expect([await radio.heard.next(), await radio.heard.next()]).toEqual([datagram, datagram]);
    await radio.say('0003 9f 00 07');
    await logs(gateway, { msg: 'a report names no message that is remembered', reference: 7 });
    await waitFor('the health', async () => (await gauge(site, 'transfers')) === '1');
    expect(gateway.logged.filter(({ event }) => event === 'server.told')).toEqual([]);
    await radio.say('0003 bf 00 00');
    await expectTold(ana, ids, 'DELIVERED');
    await expectTold(ana, ids, 'DISPOSITION_PREVENTED_BY_SYSTEM');
    expect(JSON.stringify(gateway.logged)).not.toMatch(/ana: Hi|token-for-tests/);
  });

  it('goes in parts and in order, whole, and past sequence number 31', async () => {
    const { ana, entry } = await startQuay();
    const radio = await simulatedRadio(entry, 2001);
    const [long, ids] = [`${'x'.repeat(132)}🚢${'é'.repeat(138 * 33)}`, freshIds()];
    await ana.sds(ids, { to: dmr(2001), data: long });
    await ana.sds(freshIds(), { to: dmr(2001), data: 'The end', asks: ASKS.NOTHING });
    await expectTold(ana, ids, 'DELIVERED');
    await waitFor('the last text', () => radio.texts.at(-1)?.text === 'ana: The end');
    const parts = radio.texts.slice(0, -1).map(({ text }) => text);
    expect([parts.join(''), parts[0]!.length, parts[1]!.length]).toEqual([`ana: ${long}`, 137, 138]);
  });

  it('waits for a radio that is off, holds up no other, and goes when the radio registers', async () => {
    const { ana, entry, gateway } = await startQuay({ repeatAfter: '5m' });
    const other = await simulatedRadio(entry, 2002);
    const [waiting, passing] = [freshIds(), freshIds()];
    await ana.sds(waiting, { to: dmr(2001) });
    await logs(gateway, { key: 'radio:2001', state: 'sending.unacknowledged' });
    await ana.sds(passing, { to: dmr(2002) });
    await expectTold(ana, passing, 'DELIVERED');
    const radio = await simulatedRadio(entry, 2001);
    await expectTold(ana, waiting, 'DELIVERED');
    expect([...radio.texts, ...other.texts]).toEqual([{ text: 'ana: Hi' }, { text: 'ana: Hi' }]);
  });

  it('is UNDELIVERED when time runs out or a radio cannot show it, and DELIVERED if it arrived after all', async () => {
    const { ana, entry } = await startQuay({}, { timers: { delivery: '1500ms' } });
    const radio = await bareRadio(2001, entry.tmsPort);
    const [binary, unanswered] = [freshIds(), freshIds()];
    await ana.sds(binary, { to: dmr(2001), data: Buffer.of(1, 2, 3) });
    await expectTold(ana, binary, 'UNDELIVERED');
    await ana.sds(unanswered, { to: dmr(2001) });
    await expectTold(ana, unanswered, 'UNDELIVERED');
    await radio.say('0003 9f 00 00');
    await expectTold(ana, unanswered, 'DELIVERED');
  });

  it('goes again when an operator retries it after a failure', async () => {
    const { ana, site, entry } = await startQuay({}, { timers: { delivery: '2s' } });
    const ids = freshIds();
    await ana.sds(ids, { to: dmr(2001) });
    await expectTold(ana, ids, 'UNDELIVERED');
    const radio = await simulatedRadio(entry, 2001);
    const retried = await fetch(`${site.url}/api/v1/messages/${ids.messageId}/${ids.conversationId}/retry`, {
      method: 'POST',
      headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    });
    expect(await retried.json()).toMatchObject({ sentAgain: [dmr(2001)] });
    await expectTold(ana, ids, 'DELIVERED');
    expect([...radio.texts]).toEqual([{ text: 'ana: Hi' }]);
  });

  it('goes once to a talkgroup, and asks for no acknowledgement', async () => {
    const { ana, entry } = await startQuay();
    const talkgroup = await bareRadio(9001, entry.tmsPort);
    for (const data of ['1', '2']) await ana.sds(freshIds(), { group: HARBOUR, data });
    expect(await talkgroup.heard.next()).toBe(`0014a0008004${utf16('\r\nana: 1')}`);
    expect(await talkgroup.heard.next()).toBe(`0014a0008104${utf16('\r\nana: 2')}`);
  });

  it('waits while the address cannot be bound, which the health shows', async () => {
    const { ana, site, entry, gateway } = await startQuay();
    await gateway.stop();
    const squatter = await bind(GATEWAY, entry.arsPort, () => undefined);
    const again = await runGateway(site, 'quay');
    const radio = await simulatedRadio(entry, 2001);
    await ana.sds(freshIds(), { to: dmr(2001) });
    expect((await logs(again, { msg: 'the link to the radios is down' })).detail).toContain('EADDRINUSE');
    await waitFor('the health', async () => (await gauge(site, 'transfers')) === '1');
    expect(await gauge(site, 'up')).toBe('0');
    await close(squatter);
    expect(await radio.texts.next()).toEqual({ text: 'ana: Hi' });
    await waitFor('the health', async () => (await gauge(site, 'up')) === '1');
  });
});

describe('a MOTOTRBO radio', () => {
  it('has its text acknowledged each time, and delivered once', async () => {
    const { ben, entry } = await startQuay();
    const radio = await bareRadio(2001, entry.tmsPort);
    for (let time = 0; time < 2; time++) {
      await radio.say(HI);
      expect(await radio.heard.next()).toBe('0003bf0005');
    }
    await radio.say('0008 c0 00 95 24 4f00 4b00');
    expect(await radio.heard.next()).toBe('00049f009520');
    await expectText(ben, dmr(2001), 'Hi');
    await expectText(ben, dmr(2001), 'OK');
  });

  it('writes to whom it names, else to its last correspondent, and is told of a refusal', async () => {
    const { ana, cy, entry } = await startQuay();
    const radio = await simulatedRadio(entry, 2001);
    await ana.sds(freshIds(), { to: dmr(2001) });
    await ana.next();
    expect(await radio.sendText('On my way')).toBe(true);
    await expectText(ana, dmr(2001), 'On my way');
    await radio.sendText('@CY: Pier 4');
    await radio.sendText('I mean 5');
    await expectText(cy, dmr(2001), 'Pier 4');
    await expectText(cy, dmr(2001), 'I mean 5');
    const outsider = await simulatedRadio(entry, 2003);
    void outsider.sendText('@harbour Hello');
    expect((await outsider.texts.next()).text).toMatch(/^Not sent to harbour: refused with SIP 403: 116 /);
  });

  it('loses no text to a gateway whose URL is misspelt', async () => {
    const { ben, entry, site, gateway } = await startQuay();
    await gateway.stop();
    const astray = await runGateway({ ...site, url: `${site.url}/mcdata` }, 'quay');
    await (await bareRadio(2001, entry.tmsPort)).say(HI);
    await logs(astray, { msg: 'a transfer has to wait' });
    await astray.stop();
    await runGateway(site, 'quay');
    await expectText(ben, dmr(2001), 'Hi');
  });

  it('is heard in a talkgroup, when the settings ask for that', async () => {
    const { ana, entry } = await startQuay({ hearTalkgroups: true });
    await (await simulatedRadio(entry, 2001)).sendText('All clear', 9001);
    const { info, payload } = await ana.next();
    expect([info.callingGroupId, payload]).toEqual([HARBOUR, dataPayload('All clear')]);
  });

  it('is answered when it registers or offers the service, whatever came before', async () => {
    const { entry, gateway } = await startQuay();
    const [tms, ars] = [await bareRadio(2001, entry.tmsPort), await bareRadio(2001, entry.arsPort)];
    await tms.say('0009 e0');
    await (await bareRadio(77, entry.tmsPort)).say(HI);
    await ars.say('0009 f0 20 04 32303031 0000');
    await tms.say('0003 d0 00 01');
    expect([await ars.heard.next(), await tms.heard.next()]).toEqual(['0002bf01', '00021f00']);
    await logs(gateway, { msg: 'a datagram cannot be read', cause: 'its length says 9 octets, and 1 follow' });
    await logs(gateway, { radio: 77, cause: "its number is not among the gateway's radios" });
  });

  it('exchanges texts with a TETRA radio', async () => {
    const { entry, tetra, texts, reports } = await startWithTetra();
    const radio = await simulatedRadio(entry, 2001);
    expect(await radio.sendText('@1001 Où êtes-vous ?')).toBe(true);
    expect((await texts.next()).text).toBe('2001: Où êtes-vous ?');
    const answer = `Quai 4 ⚓ ${'et plus loin '.repeat(7)}`.trim();
    const references = tetra.sendText(answer, { reportRequest: 1 })!;
    expect(await radio.texts.next()).toEqual({ text: `1001: ${answer}` });
    expect(references).toHaveLength(2);
    for (const reference of references) expect(await reports.next()).toMatchObject({ reference, status: 0 });
  });
});

describe('a TETRA radio', () => {
  it('is told by a text when what was reported as received is refused after all', async () => {
    const partner = await startPeer('sip:mcdata@rail.example');
    let refuse!: (answer: { status: number }) => void;
    const refusal = new Promise<{ status: number }>((resolve) => (refuse = resolve));
    partner.answer = () => refusal;
    const { tetra, texts, reports } = await startWithTetra(
      { partners: [{ domain: 'rail.example', nextHop: partner.contact }] },
      { 8: 'sip:yard@rail.example' },
    );
    await waitFor('the terminal to be attached', () => tetra.sendText('@yard Hello', { reportRequest: 1 }));
    expect(await reports.next()).toMatchObject({ status: 0 });
    refuse({ status: 403 });
    expect((await texts.next()).text).toMatch(/^Not sent to yard/);
  });

  it('gets a reserved status as a text that names its sender', async () => {
    const { site, entry, texts } = await startWithTetra();
    const api = new GatewayApi({ url: site.url, token: entry.token });
    await api.send({ from: dmr(2001), to: 'sip:1001@tetra.example', status: 5 });
    expect((await texts.next()).text).toBe('2001: status 5');
  });
});

describe("a TETRA radio's emergency", () => {
  it('raises one alert, which a talkgroup is told once; and is a text for defaultTo if the alert is refused', async () => {
    const { ana, ben, entry, gateway, tetra, outsider } = await startWithTetra();
    const radio = await simulatedRadio(entry, 2001, { talkgroups: [9001] });
    await waitFor('the terminal to be attached', () => tetra.sendPosition({ latitude: 48.8566, longitude: 2.3522 }));
    await ben.next();
    for (let time = 0; time < 3; time++) tetra.sendStatus(0);
    expect((await ana.next()).info).toMatchObject({
      alert: true,
      callingUserId: 'sip:1001@tetra.example',
      callingGroupId: HARBOUR,
    });
    expect(await radio.texts.next()).toEqual({
      text: expect.stringMatching(/^EMERGENCY: 1001 in harbour at 48.856\d+ N, 2.352\d+ E$/),
      talkgroup: 9001,
    });
    outsider.sendStatus(0);
    await expectText(ben, 'sip:1002@tetra.example', 'EMERGENCY');
    expect(gateway.logged.filter(({ event }) => event === 'part.sent')).toHaveLength(1);
  });
});
