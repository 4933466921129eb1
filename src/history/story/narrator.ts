/** Plays one record's journal, and can say at any step how things stand. */
import type { MachineSet } from '../../engine/machineSet.js';
import { timerKey } from '../../engine/record.js';
import type { JournalRow } from '../../store/store.js';
import { eventName, instanceState, runningTimer, statesChanged, timersStarted, timersStopped } from './changes.js';
import { arrowsOf, type Viewpoint } from './ladder.js';
import { atStep, Player } from '../replay/player.js';
import { Recipients } from './recipients.js';
import type { RecipientState, RunningTimer, Standing, Story, StoryStep } from './story.js';
import type { ToldStep } from './told.js';
import { stepText } from './wording.js';

/** Of each list in a step. */
const MOST_IN_STEP = 100;

export type View = Pick<Story, 'seq' | 'asked' | 'instances' | 'timers' | 'recipients' | 'notRecipient' | 'totals'>;

const byDeadline = (a: RunningTimer, b: RunningTimer): number => a.dueAt - b.dueAt;

/** Items for the whole message come first, so that in a large group the limit cuts only those for single recipients. */
function sharedFirst<Item extends { party?: string }>(items: Item[], most: number): Item[] {
  return items.toSorted((a, b) => Number(a.party !== undefined) - Number(b.party !== undefined)).slice(0, most);
}

export class Narrator {
  readonly player: Player;
  private readonly recipients = new Recipients();
  private readonly startedAt = new Map<string, number>();

  constructor(key: string, machines: MachineSet) {
    this.player = new Player(key, machines);
  }

  get seq(): number {
    return this.player.told.seq;
  }

  pass(row: JournalRow): void {
    this.player.play(row, ({ taken }) => this.follow(taken));
  }

  /** Undefined for a step that does not concern `user`. */
  tell(row: JournalRow, viewpoint: Viewpoint): StoryStep | undefined {
    const { user } = viewpoint;
    return this.player.play(row, ({ taken }) => {
      const told = this.describe(row, taken, this.follow(taken), viewpoint);
      return user === undefined || this.concerns(told, user) ? told : undefined;
    });
  }

  /** `most` bounds each list, and `skip` passes over that many recipients. */
  view({ user, most, skip = 0 }: { user?: string; most: number; skip?: number }): View {
    return atStep(this.seq, () => {
      const { instances, timers, seq } = this.player.told;
      const isShown = ({ party }: { party?: string }): boolean => !this.isAnotherRecipient(party, user);
      const ranks: Record<Standing, RecipientState[]> = {
        failed: [],
        retrying: [],
        sending: [],
        waiting: [],
        done: [],
      };
      for (const state of this.statesOf(this.recipients.ids())) ranks[state.standing].push(state);
      const running = Array.from(timers, ([key, timer]) =>
        runningTimer(timer, instances.get(timer.instance), this.startedAt.get(key) ?? timer.dueAt),
      );
      return {
        seq,
        asked: this.recipients.message?.dispositionRequest,
        instances: sharedFirst(Array.from(instances, (each) => instanceState(...each)).filter(isShown), most),
        timers: sharedFirst(running.filter(isShown).sort(byDeadline), most).sort(byDeadline),
        recipients:
          user === undefined
            ? Object.values(ranks)
                .flat()
                .slice(skip, skip + most)
            : this.statesOf([user]),
        notRecipient: user === undefined || this.recipients.has(user) ? undefined : this.whyNotRecipient(user),
        totals: {
          ...{ instances: instances.size, timers: timers.size, recipients: this.recipients.size },
          ...{ failed: ranks.failed.length, retrying: ranks.retrying.length, sending: ranks.sending.length },
          ...{ waiting: ranks.waiting.length, done: ranks.done.length },
        },
      };
    });
  }

  private follow(taken: ToldStep): Set<string> {
    for (const [key, timer] of taken.timers) {
      if (timer) this.startedAt.set(key, taken.at);
      else this.startedAt.delete(key);
    }
    return this.recipients.follow(this.player.told, taken);
  }

  private describe(row: JournalRow, taken: ToldStep, changed: Set<string>, viewpoint: Viewpoint): StoryStep {
    const before = this.player.told;
    let isCut: true | undefined;
    const cut = <Item>(list: Item[]): Item[] => {
      if (list.length > MOST_IN_STEP) isCut = true;
      return list.slice(0, MOST_IN_STEP);
    };
    return {
      seq: row.seq,
      at: taken.at,
      instance: taken.input.instance,
      event: eventName(taken.input.event.type),
      text: stepText(before, taken),
      states: cut(statesChanged(before, taken)),
      timersStarted: cut(timersStarted(before, taken)),
      timersStopped: cut(timersStopped(before, taken)).map(({ instance, id }) => timerKey(instance, id)),
      recipients: this.statesOf(cut([...changed].filter((id) => (viewpoint.user ?? id) === id))),
      arrows: cut(arrowsOf(before, taken, this.recipients, viewpoint)),
      isCut,
      isFromJournal: taken.isFromJournal,
      hasSnapshot: row.snapshot ? true : undefined,
    };
  }

  /** Something in it shows for this user, or it moves a machine that serves everyone. */
  private concerns({ recipients, arrows, states }: StoryStep, user: string): boolean {
    const moves = states.some(({ from, state, party }) => from !== state && !this.isAnotherRecipient(party, user));
    return moves || recipients.length > 0 || arrows.length > 0;
  }

  private isAnotherRecipient(party: string | undefined, user: string | undefined): boolean {
    return user !== undefined && party !== undefined && party !== user && this.recipients.has(party);
  }

  private statesOf(ids: Iterable<string>): RecipientState[] {
    return [...ids].flatMap((id) => this.recipients.stateOf(id) ?? []);
  }

  private whyNotRecipient(user: string): string {
    const { message } = this.recipients;
    const { instances } = this.player.told;
    if (user === (message ?? this.recipients.alert)?.sender) return 'not a recipient: this is the sender';
    if (this.recipients.hasUnnamed) return 'perhaps a recipient: the journal names only those who have answered';
    if (this.recipients.alert) return 'not a recipient: not an affiliated member of the group while the alert stood';
    if (!instances.has('sdsRelay') && !instances.has('fileAvailability')) {
      return `not a recipient here${message ? `; ${message.controller} controls the message and knows them all` : ''}`;
    }
    return message?.group === undefined
      ? 'not a recipient: the message was for another user'
      : 'not a recipient: not an affiliated member of the group when the message was sent';
  }
}
