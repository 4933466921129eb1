import { describe, expect, it } from '@jest/globals';
import { attach } from './rig.js';

const SENT = { outcome: 'sent' };
const UP = { isUp: true, detail: 'TETRA terminal 1000' };

describe('attaching a terminal', () => {
  it('gets past the stray error of first contact, and sends nothing that restarts or changes the terminal', async () => {
    const { seen } = await attach();
    expect(seen.commands).toEqual([
      ...['AT', 'AT', 'ATE0'],
      ...[130, 138, 137, 2, 9, 10].map((protocol) => `AT+CTSP=1,3,${protocol}`),
      ...['AT+CTSP=1,2,20', 'AT+CNUMF?', 'AT+CTOM?', 'AT+CREG?', 'AT+CMGS=?'],
    ]);
    expect([seen.links, seen.logged]).toEqual([[UP], []]);
  });

  it('names each refused command once, and uses what the terminal does offer', async () => {
    const { seen, radio, clock } = await attach({ refuses: { 'AT+CTSP=1,3,130': 4, 'AT+CTSP=1,2,20': 3 } });
    await clock.advance(70_000);
    expect(seen.logged).toMatchObject([{ command: 'AT+CTSP=1,3,130', answer: '+CME ERROR: 4 (not supported)' }]);
    expect(seen.links).toEqual([{ isUp: true, detail: expect.stringContaining('passes on no texts') }]);
    expect(radio.sendStatus(0x8004)).toBe(true);
  });

  it('gives the routes back when it stops', async () => {
    const { driver, terminal, until, seen } = await attach();
    await until(driver.stop());
    expect(seen.commands.filter((command) => command.startsWith('AT+CTSP=0'))).toHaveLength(7);
    expect(terminal.isRouted).toBe(false);
  });

  it('comes back after a pulled cable, and does not call the SDS under way sent', async () => {
    const { terminal, world, clock, seen, send } = await attach();
    terminal.on('command', (command) => {
      if (!command.includes('6F6E65')) return;
      world.isPluggedIn = false;
      terminal.unplug();
    });
    expect(await send('one')).toEqual([{ outcome: 'later', cause: 'unplugged' }]);
    await clock.advance(60_000);
    terminal.restart();
    world.isPluggedIn = true;
    await clock.advance(3000);
    expect(seen.links.map(({ detail }) => detail)).toEqual([UP.detail, 'unplugged', 'no such device', UP.detail]);
    expect([terminal.isRouted, await send('two')]).toEqual([true, [SENT]]);
  });

  it.each([0, 10_000, 100_000])('routes again after a restart of %i ms that leaves the port open', async (ms) => {
    const { terminal, clock, seen } = await attach();
    terminal.restart(ms);
    await clock.advance(ms + 35_000);
    expect([terminal.isRouted, seen.links.at(-1)]).toEqual([true, UP]);
  });

  it('gets the report on a text that is sent just after a restart', async () => {
    const { terminal, send, seen } = await attach();
    terminal.restart();
    await send('Hello', { received: true });
    expect(seen.reports).toMatchObject([{ outcome: 'received' }]);
  });

  it('is down while the terminal has no network', async () => {
    const { terminal, clock, seen } = await attach({ registration: 2 });
    terminal.quirks.registration = 1;
    await clock.advance(7000);
    expect(seen.links).toEqual([{ isUp: false, detail: expect.stringContaining('(no network)') }, UP]);
  });
});

describe('sending', () => {
  it('does not take "sent" for a report when the radio is off', async () => {
    const { radio, send, seen } = await attach();
    radio.habits.isOn = false;
    expect([await send('Hello', { received: true }), seen.reports]).toEqual([[SENT], []]);
  });

  it.each([2000, 'never'] as const)('sends once when the late result comes after %s', async (lateResultMs) => {
    const { send, sends } = await attach({ lateResultMs });
    expect(await send('Hi', { received: false, read: true })).toEqual([SENT]);
    expect(sends()).toEqual(['AT+CMGS=1001,48\r\n820A00014869']);
  });

  it('lays the error of a collision on that SDS, and not on the next', async () => {
    const { send, seen } = await attach({ collisions: 1, lateResultMs: 2000 });
    const [first, second] = await Promise.all([send('one'), send('two')]);
    expect([first, second]).toEqual([[{ outcome: 'later', cause: 'AT+CMGS got +CME ERROR: 42 (busy)' }], [SENT]]);
    expect(seen.shown).toEqual(['two']);
  });

  it('stays attached through a long voice call', async () => {
    const { send, terminal, clock, seen, hears } = await attach({ isInVoiceCall: true });
    await hears('+CTICN: 1,0,0,5,09011638300001001,1,1,0,1,1,5,09011638300009001,0', '+CTXG:1,3,0,0', '+CME ERROR: 35');
    expect(await send('Hello')).toMatchObject([{ outcome: 'later' }]);
    await clock.advance(5 * 60_000);
    terminal.quirks.isInVoiceCall = false;
    expect([await send('Hello'), seen.links, seen.logged]).toEqual([[SENT], [UP], []]);
  });

  it('names the setting when the terminal takes less than it advertises, and fits once that is set', async () => {
    const text = 'Ω and more, '.repeat(20);
    const [refused] = await (await attach({ maxOctets: 83 })).send(text);
    expect(refused).toEqual({ outcome: 'failed', cause: expect.stringMatching(/24 \(too long\).*maxOctets/) });
    const { send, seen } = await attach({ maxOctets: 83 }, { maxOctets: 83 });
    await send(text);
    expect(seen.shown).toEqual([text]);
  });

  it('sends a status, unless a radio would take it for an emergency or a report', async () => {
    const { send, sends, driver } = await attach();
    await send({ type: 'status', status: 0x8004 });
    expect(sends()).toEqual(['AT+CMGS=1001,16\r\n8004']);
    for (const status of [0, 0x7e01]) expect(driver.encode({ type: 'status', status }, 0)).toBeUndefined();
  });

  it('repeats the protocol and the reference in a report', async () => {
    const { driver, until, sends } = await attach();
    await until(driver.report({ to: 1001, reference: 9, echo: 0x8a, outcome: 'unknownDestination' }));
    expect(sends()).toEqual(['AT+CMGS=1001,32\r\n8A104509']);
  });
});

describe('receiving', () => {
  const sds = (hex: string, to = 1000, service = 12) =>
    `+CTSDSR: ${service},1001,0,${to},0,${hex.length * 4}\r\n${hex}`;

  it('takes off the appended identity, and asks no report for a talkgroup', async () => {
    const { radio, clock, seen } = await attach();
    radio.sendText('To you', { reportRequest: 3 });
    radio.sendText('To all', { reportRequest: 3, to: 9001 });
    await clock.advance(10);
    expect(seen.arrivals).toMatchObject([
      { from: 1001, talkgroup: undefined, content: { text: 'To you' }, wants: { received: true, read: true } },
      { talkgroup: 9001, content: { text: 'To all' }, wants: { received: false, read: false } },
    ]);
  });

  it('reads an SDS that comes between a command and its OK', async () => {
    const { terminal, radio, send, seen } = await attach();
    terminal.on('command', (command) => command.startsWith('AT+CMGS') && radio.sendStatus(0x8002));
    expect([await send('Hello'), seen.arrivals]).toMatchObject([[SENT], [{ content: { status: 0x8002 } }]]);
  });

  it('never takes a report for a text, and acknowledges only the one that asks', async () => {
    const { hears, seen, sends } = await attach();
    await hears(sds('82100001'), sds('82102202'), sds('82180203'), sds('82200104'), sds('82104B05'));
    await hears(sds('7E06', 1000, 13), sds('7D07', 1000, 13));
    expect(seen.reports).toMatchObject([
      { reference: 1, outcome: 'received' },
      { reference: 3, outcome: 'read' },
      { reference: 5, outcome: 'failed', cause: 'delivery status 0x4b (destination not registered)' },
      { reference: 6, outcome: 'received' },
      { reference: 7, outcome: 'failed' },
    ]);
    expect([seen.arrivals, sends()]).toEqual([[], ['AT+CMGS=1001,32\r\n82200303']]);
  });

  it('drops a report without a fix, and gives an emergency the last position while that is fresh', async () => {
    const { radio, clock, seen } = await attach();
    const position = { latitude: 45, longitude: -90 };
    radio.sendPosition(position);
    radio.sendPosition(undefined);
    radio.sendStatus(0);
    await clock.advance(6 * 60_000);
    radio.sendStatus(0);
    await clock.advance(10);
    expect(seen.arrivals.map(({ content }) => content)).toEqual([
      { type: 'position', position },
      { type: 'emergency', position },
      { type: 'emergency' },
    ]);
  });

  it('logs what it cannot read, tells a radio that asked, and goes on', async () => {
    const { hears, seen, sends } = await attach();
    await hears(sds('8206091B41'), sds('0A00'), '+CTSDSR: 12,,,1000,0,16\r\n0201', '+CTSDSR: 12', sds('020141'));
    expect(seen.logged).toMatchObject([
      { from: 1001, cause: 'text coding 27 is not supported' },
      { cause: 'the SDS ends within its longitude' },
      { cause: 'the terminal does not name its sender' },
      { cause: '+CTSDSR: its addressee is not a number' },
    ]);
    expect([seen.arrivals, sends()]).toMatchObject([[{ content: { text: 'A' } }], ['AT+CMGS=1001,32\r\n82105109']]);
  });

  it('reports failure for a text that could not be stored', async () => {
    const { hears, world, sends } = await attach();
    world.isStoreWell = false;
    await hears(sds('8206090141'));
    expect(sends()).toEqual(['AT+CMGS=1001,32\r\n82104A09']);
  });
});
