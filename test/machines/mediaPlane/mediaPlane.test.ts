/** These two machines run in memory, so they are driven as actors. */
import { describe, expect, it } from '@jest/globals';
import { createActor, SimulatedClock, type AnyStateMachine } from 'xstate';
import { mediaLeg } from '../../../machines/mediaPlane/mediaLeg.js';
import { sdsSession } from '../../../machines/mediaPlane/sdsSession.js';
import { ANA, BEN, CY, DEE, GOOD_GROUP } from '../facts.js';

type Event = string | { type: string; [fact: string]: unknown };

function run(machine: AnyStateMachine, ...events: Event[]) {
  const clock = new SimulatedClock();
  const actor = createActor(machine, { clock });
  const effects: { type: string; reason?: string; users?: string[]; refusal?: { text: string } }[] = [];
  actor.on('*', (effect) => effects.push(effect));
  actor.start();
  const tell = (...more: Event[]) =>
    more.forEach((event) => actor.send(typeof event === 'string' ? { type: event } : event));
  tell(...events);
  return { clock, effects, tell };
}

describe('mediaLeg', () => {
  const due = (carries: string) => ({ type: 'invite.due', carries });
  const open = (carries: string) => [due(carries), 'invite.accepted', 'msrp.bound'];
  const received = { type: 'invite.received', carries: 'sds', hasTransport: true, hasServiceTags: true };

  it.each<[string, number, Event[]]>([
    ['no answer', 40, [due('sds')]],
    ['not decided', 240, [received]],
    ['did not decide', 120, [due('file'), 'invite.ringing']],
    ['no MSRP connection', 30, [received, 'invite.accepted']],
    ['no message', 30, [...open('sds'), 'transfer.began', { type: 'transfer.ended', what: 'half' }]],
    ['stalled', 30, [...open('session'), 'transfer.began']],
    ['stalled', 120, [...open('file'), 'transfer.began']],
    ['is over', 2, [...open('sds'), 'transfer.began', { type: 'transfer.ended', what: 'received' }]],
  ])('ends with "%s" after %i s', (reason, seconds, events) => {
    const { clock, effects } = run(mediaLeg, ...events);
    clock.increment(seconds * 1000 - 1);
    expect(effects).toEqual([]);
    clock.increment(1);
    expect(effects).toEqual([{ type: 'release', reason: expect.stringContaining(reason) }]);
  });

  it('gives up only a try that has shown no sign of its peer, and no transfer that moves', () => {
    expect(run(mediaLeg, due('file'), 'try.abandoned').effects).toHaveLength(1);
    const { clock, effects, tell } = run(
      mediaLeg,
      due('file'),
      'invite.ringing',
      'try.abandoned',
      'invite.accepted',
      'msrp.bound',
      'transfer.began',
    );
    for (let minutes = 0; minutes < 600; minutes++) {
      clock.increment(60_000);
      tell('transfer.moved', 'try.abandoned');
    }
    expect(effects).toEqual([]);
  });

  it('lets a session be idle', () => {
    const { clock, effects } = run(mediaLeg, ...open('session'), 'transfer.began', {
      type: 'transfer.ended',
      what: 'sent',
    });
    clock.increment(86_400_000);
    expect(effects).toEqual([]);
  });

  it.each([
    [{ isFull: true }, 'too many'],
    [{ carries: 'file' }, 'file-selector'],
  ])('refuses %j', (facts, text) => {
    expect(run(mediaLeg, { ...received, ...facts }).effects[0]?.refusal?.text).toContain(text);
  });
});

describe('sdsSession', () => {
  const toGroup = {
    type: 'pf.invite',
    caller: ANA,
    addressees: [ANA, BEN, CY],
    group: GOOD_GROUP,
    calleeMayTransmit: true,
  };

  it.each([
    [{ group: { ...GOOD_GROUP, allowsService: false } }, '206'],
    [{ group: { ...GOOD_GROUP, mayTransmit: false } }, '222'],
    [{ group: { ...GOOD_GROUP, isAffiliated: false } }, '120'],
    [{ addressees: [ANA] }, '198'],
    [{ group: undefined }, '204'],
  ])('refuses %j with %s', (facts, warning) => {
    expect(run(sdsSession, { ...toGroup, ...facts }).effects.map(({ refusal }) => refusal?.text.slice(0, 3))).toEqual([
      warning,
    ]);
  });

  it('follows the affiliations, invites again who was away, and ends with one party', () => {
    const { effects, tell } = run(
      sdsSession,
      toGroup,
      { type: 'party.failed', user: CY, awayAt: 0 },
      { type: 'party.joined', user: BEN },
    );
    const listed = (at: number, members: string[]) => (
      tell({ type: 'members.listed', at, members }),
      effects.slice(-2).map(({ users }) => users)
    );
    expect(effects.map(({ type }) => type)).toEqual(['invite', 'accept']);
    expect(listed(2000, [ANA, BEN, CY, DEE])).toEqual([[], [DEE]]);
    expect(listed(30_000, [ANA, CY, DEE])).toEqual([[BEN], [CY]]);
    tell({ type: 'party.failed', user: CY }, { type: 'party.joined', user: DEE });
    expect(effects.at(-1)?.type).toBe('invite');
    tell({ type: 'party.left', user: ANA, legsLeft: 1 });
    expect(effects.at(-1)?.type).toBe('release');
  });
});
