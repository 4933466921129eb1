/** Tells stories from journals. A few narrators are kept where they stopped, so that a live page costs only its news. */
import { FormatError } from '../engine/format.js';
import { messageSummary, rowsOf, type Journal } from './journal.js';
import { Narrator } from './narrator.js';
import type { Story, StoryStep } from './story.js';

const NARRATORS_KEPT = 8;

export interface StoryQuery {
  afterSeq: number;
  /** Of steps. */
  limit: number;
  atSeq?: number;
  user?: string;
  /** Of instances, of timers and of recipients. */
  most: number;
  /** Recipients to pass over. */
  skip?: number;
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

export class Stories {
  /** Those not in use, the latest used last. */
  private idle: { identity: string; narrator: Narrator }[] = [];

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
    return { now, summary: messageSummary(summary), ...view, ...page, fault: fault ?? page.fault };
  }

  private async page(
    journal: Journal,
    { afterSeq, limit, user }: StoryQuery,
  ): Promise<Pick<Story, 'steps' | 'next' | 'fault'>> {
    const steps: StoryStep[] = [];
    if (limit === 0 || afterSeq >= journal.summary.seq) return { steps };
    const isControlledHere = ['sdsRelay', 'fileAvailability'].includes(journal.summary.machine);
    const narrator = this.borrow(journal, afterSeq);
    const fault = await faultOf(async () => {
      for await (const row of rowsOf(journal, narrator.seq)) {
        const told = row.seq > afterSeq ? narrator.tell(row, { user, isControlledHere }) : narrator.pass(row);
        if (told && steps.push(told) === limit) return;
      }
    });
    if (fault !== undefined) return { steps, fault };
    this.keep(journal, narrator);
    return { steps, next: steps.length === limit && narrator.seq < journal.summary.seq ? narrator.seq : undefined };
  }

  /** The narrator that is nearest to step `seq` without being past it. */
  private borrow(journal: Journal, seq: number): Narrator {
    const [nearest] = this.idle
      .filter(({ identity, narrator }) => identity === identityOf(journal) && narrator.seq <= seq)
      .sort((a, b) => b.narrator.seq - a.narrator.seq);
    this.idle = this.idle.filter((each) => each !== nearest);
    return nearest?.narrator ?? new Narrator(journal.summary.key);
  }

  private keep(journal: Journal, narrator: Narrator): void {
    this.idle = [...this.idle, { identity: identityOf(journal), narrator }].slice(-NARRATORS_KEPT);
  }
}
