/**
 * Builds stories from journals. A few narrators are cached at their last step, so a live page replays only new steps.
 */
import { FormatError } from '../../engine/format.js';
import { currentMachines } from '../../procedures/current.js';
import { messageSummary, rowsOf, type Journal } from '../journal.js';
import { FirstTries } from './firstTries.js';
import { Narrator } from './narrator.js';
import { persistedInstances, type PersistedInstance } from '../replay/persisted.js';
import { atStep, entryOf } from '../replay/player.js';
import type { Difference, Story, StoryStep } from './story.js';

const NARRATORS_KEPT = 8;

export interface StoryQuery {
  afterSeq: number;
  /** The most steps to return. */
  limit: number;
  atSeq?: number;
  user?: string;
  /** The most instances, timers and recipients to return, of each. */
  most: number;
  /** Recipients to pass over. */
  skip?: number;
}

export interface Snapshots {
  seq: number;
  snapshots: PersistedInstance[];
  difference?: Difference;
}

/** A key can be used again after its record is gone. */
const identityOf = ({ summary }: Journal): string => `${summary.createdAt} ${summary.key}`;

async function faultOf(work: () => Promise<void>): Promise<string | undefined> {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (error instanceof FormatError) return error.message;
    throw error;
  }
}

/** Whether a request was held may stand beyond the page. Damage there is told by the page that reaches it. */
async function readAhead(journal: Journal, afterSeq: number, firstTries: FirstTries): Promise<void> {
  if (firstTries.areKnown) return;
  await faultOf(async () => {
    for await (const row of rowsOf(journal, afterSeq)) {
      atStep(row.seq, () => firstTries.hear(entryOf(row, row.seq)));
      if (firstTries.areKnown) return;
    }
  });
}

export class Stories {
  /** Those not in use, the latest used last. */
  private idle: { identity: string; narrator: Narrator }[] = [];

  constructor(private readonly machines = currentMachines) {}

  /** A journal that is damaged is told as far as it goes, with a `fault`. */
  async tell(journal: Journal, now: number, query: StoryQuery): Promise<Story> {
    const { summary } = journal;
    const page = await this.page(journal, query);
    const lastSeq = Math.min(query.atSeq ?? Infinity, summary.seq);
    const narrator = this.borrow(journal, lastSeq);
    const fault = await faultOf(async () => {
      for await (const row of rowsOf(journal, narrator.seq, lastSeq)) narrator.pass(row);
      if (lastSeq === summary.seq) narrator.player.checkReached(lastSeq);
    });
    const view = narrator.view(query);
    if (fault === undefined) this.keep(journal, narrator);
    const difference = narrator.player.difference ?? page.difference;
    return { now, summary: messageSummary(summary), ...view, ...page, fault: fault ?? page.fault, difference };
  }

  /** After step `atSeq`, or the last. Throws a FormatError if the journal is damaged, or the machines cannot hold it. */
  async snapshots(journal: Journal, atSeq = Infinity): Promise<Snapshots> {
    const lastSeq = Math.min(atSeq, journal.summary.seq);
    const narrator = this.borrow(journal, lastSeq);
    const { player } = narrator;
    for await (const row of rowsOf(journal, narrator.seq, lastSeq)) narrator.pass(row);
    player.checkReached(lastSeq);
    const snapshots = persistedInstances(player.running());
    this.keep(journal, narrator);
    return { seq: lastSeq, snapshots, difference: player.difference };
  }

  private async page(
    journal: Journal,
    { afterSeq, limit, user }: StoryQuery,
  ): Promise<Pick<Story, 'steps' | 'next' | 'fault' | 'difference'>> {
    const steps: StoryStep[] = [];
    if (limit === 0 || afterSeq >= journal.summary.seq) return { steps };
    const isControlledHere = ['sdsRelay', 'fileAvailability'].includes(journal.summary.machine);
    const narrator = this.borrow(journal, afterSeq);
    const firstTries = new FirstTries();
    const fault = await faultOf(async () => {
      for await (const row of rowsOf(journal, narrator.seq)) {
        const told =
          row.seq > afterSeq ? narrator.tell(row, { user, isControlledHere, firstTries }) : narrator.pass(row);
        if (told && steps.push(told) === limit) return;
      }
    });
    const { difference } = narrator.player;
    if (fault !== undefined) return { steps: firstTries.withoutHeld(steps), fault, difference };
    await readAhead(journal, narrator.seq, firstTries);
    this.keep(journal, narrator);
    return {
      steps: firstTries.withoutHeld(steps),
      difference,
      next: steps.length === limit && narrator.seq < journal.summary.seq ? narrator.seq : undefined,
    };
  }

  /** The narrator that is nearest to step `seq` without being past it. */
  private borrow(journal: Journal, seq: number): Narrator {
    const [nearest] = this.idle
      .filter(({ identity, narrator }) => identity === identityOf(journal) && narrator.seq <= seq)
      .sort((a, b) => b.narrator.seq - a.narrator.seq);
    this.idle = this.idle.filter((each) => each !== nearest);
    return nearest?.narrator ?? new Narrator(journal.summary.key, this.machines);
  }

  private keep(journal: Journal, narrator: Narrator): void {
    this.idle = [...this.idle, { identity: identityOf(journal), narrator }].slice(-NARRATORS_KEPT);
  }
}
