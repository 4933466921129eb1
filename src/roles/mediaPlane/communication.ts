import type { Leg } from '../../wire/mediaPlane/leg.js';

/** Who is at the other end of a leg. */
export interface FarEnd {
  /** Absent for a partner's controlling function. */
  user?: string;
  /** The public user identities of our own user's client. Absent for a user who is reached through a partner. */
  identities?: readonly string[];
}

export interface Member extends FarEnd {
  leg: Leg;
}

/** Who takes part, as the INVITE names them. */
export interface Parties {
  caller: string;
  callee?: string;
  group?: string;
  /** The PSI of the controlling function. */
  controller: string;
  /** Where that is a partner's: the one user whom this server serves in it. */
  served?: string;
}

/** The legs that one incoming INVITE has on this node: its own, and those that it led to. */
export class Communication {
  readonly members = new Set<Member>();
  /** Ends all legs when the caller's has ended, or a session's last other one. A session's controller replaces this. */
  onLeft = (member: Member, wasOpen: boolean): void => {
    const isLastOnward = wasOpen && this.members.size < 2 && member.leg.carries === 'session';
    if (member === this.origin || isLastOnward) this.end();
  };
  private origin: Member | undefined;
  private handling = 0;
  private isEnding = false;

  constructor(
    readonly id: string,
    readonly parties: Parties,
    private readonly onEnded: () => void,
  ) {}

  add(member: Member): void {
    const { leg } = member;
    let wasOpen = false;
    this.origin ??= member;
    this.members.add(member);
    void leg.opened.then(() => (wasOpen = leg.isOpen));
    void leg.ended.then(() => {
      this.members.delete(member);
      this.onLeft(member, wasOpen);
    });
  }

  /** `to` is the URI that a MESSAGE would have been sent to. */
  legTo(user: string | undefined, to: string): Leg | undefined {
    for (const { leg, ...far } of this.members) {
      if (far.user === user && (far.identities?.includes(to) ?? true) && leg.endedFor === undefined) return leg;
    }
    return undefined;
  }

  /** A message that has arrived whole still goes on, although its sender has hung up. */
  async whileHandling<Result>(work: () => Promise<Result>): Promise<Result> {
    this.handling += 1;
    try {
      return await work();
    } finally {
      this.handling -= 1;
      if (this.isEnding) this.end();
    }
  }

  end(): void {
    this.isEnding = true;
    if (this.handling > 0) return;
    this.onEnded();
    for (const { leg } of this.members) leg.end('the communication has ended');
  }
}
