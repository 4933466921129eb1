import { writeFileSync } from 'node:fs';
import { exportJournal } from '../history/exportFile.js';
import { messageOf, UserError } from '../platform/errors.js';
import { printable } from '../platform/terminal.js';
import { journalNamed, say, withStore } from './reading.js';

export interface ExportOptions {
  config: string;
  out: string;
  content?: boolean;
}

export function exportMessage(id: string, { config, out, content }: ExportOptions): Promise<void> {
  return withStore(config, async (store) => {
    const journal = await journalNamed(store, id, content);
    const file = await exportJournal(journal, Date.now());
    try {
      // Even without content, it says who wrote to whom.
      writeFileSync(out, file, { mode: 0o600 });
    } catch (error) {
      throw new UserError(printable(`cannot write ${out}: ${messageOf(error)}`));
    }
    const { key, seq } = journal.summary;
    say([`Exported ${key} up to step ${seq}, ${content ? 'with' : 'without'} its content, to ${out}.`]);
  });
}
