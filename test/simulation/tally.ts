/** What a long run must have met, or it proves less than it seems to. */
export const FAULTS = [
  'datagram lost',
  'datagram doubled',
  'datagram overtaken',
  'hop silent',
  'hop refusing',
  'hop slow',
  'commit failed',
  'commit made but reported failed',
  'commit slow',
  'read failed',
  'read slow',
  'store away',
  'disk failed',
  'crash before commit',
  'crash after commit',
  'crash before send',
  'crash after send',
  'crash at the disk',
  'crash at any moment',
  'orderly restart',
  'MSRP connection broken',
  'user logged off',
  'user fell silent',
  'user changed devices',
] as const;

export const OUTCOMES = [
  'one-to-one SDS accepted',
  'group SDS accepted',
  'FD accepted',
  "partner's message passed on",
  'request answered 500',
  'request stored though first answered 500',
  'repeat answered 2xx',
  'conflicting repeat refused',
  'bad request refused',
  'recipient reached',
  'recipient reached by a retry',
  'user reached who comes and goes',
  'order kept behind a failure',
  'order of notifications kept',
  'request overtaken after it kept failing',
  'recipient failed for good',
  'recipient out of time',
  'UNDELIVERED made for the sender',
  'UNDELIVERED held back',
  'delivered again after TDP1',
  'all three tries under TDP1 used',
  'held UNDELIVERED passed on',
  'notification reached the sender',
  'notification ended as a failure',
  'aggregate of several',
  'aggregate halved after 413',
  'TDC1 fired',
  'timer fired late, after trouble',
  'SDS accepted from a radio',
  'SDS taken by the gateway',
  'gateway too late for an SDS',
  'notification accepted from a radio',
  'notification taken by the gateway',
  'late answer taken by the gateway',
  'message after a user joined',
  'message after a user left',
  'file downloaded',
  'file held by two requests',
  'file rejected by all',
  'file never offered',
  'file expiry told',
  'FD request withdrawn at expiry',
  'copy cancelled',
  'sender told of a cancellation',
  'copy tried now',
  'copy sent again, and arrived',
  'copy sent again, and failed',
  'ad hoc group formed',
  'reply to an ad hoc group',
  'aggregate of an ad hoc group',
  'authorised by REGISTER',
  'logged off by REGISTER',
  'SDS accepted by MSRP',
  'SDS taken by MSRP',
  'MESSAGE in place of an INVITE',
  'failure on the media plane told',
  'transfer abandoned',
  'alert left standing',
  'alert cancelled',
  'alert told by a retry',
  'alias taken over',
  'journal entry replayed',
] as const;

export type Fault = (typeof FAULTS)[number];
export type Counted = Fault | (typeof OUTCOMES)[number];

export class Tally {
  private readonly counts = new Map<Counted, number>([...FAULTS, ...OUTCOMES].map((name) => [name, 0]));

  count(name: Counted, times: number | boolean = 1) {
    this.counts.set(name, this.counts.get(name)! + Number(times));
  }

  get met() {
    return [...this.counts].filter(([, times]) => times > 0);
  }

  get neverMet() {
    return [...this.counts].filter(([, times]) => times === 0).map(([name]) => name);
  }

  get lines() {
    return [...this.counts].map(([name, times]) => `${String(times).padStart(9)}  ${name}`);
  }
}
