import { closeSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { exportJournal, isExport } from '../../history/replay/exportFile.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { journalNamed, say, withStore } from './reading.js';

export interface ExportOptions {
  config: string;
  out: string;
  content?: boolean;
}

function holdsSomethingElse(file: string): boolean {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return false;
  const head = Buffer.alloc(64);
  const descriptor = openSync(file, 'r');
  readSync(descriptor, head);
  closeSync(descriptor);
  return !isExport(head);
}

export function exportMessage(id: string, { config, out, content }: ExportOptions): Promise<void> {
  return withStore(config, async (store, settings) => {
    const journal = await journalNamed(store, id, settings, content);
    const file = await exportJournal(journal, Date.now());
    try {
      if (holdsSomethingElse(out)) throw new Error('it exists and is not an export, so it was left as it is');
      // Even without content, it says who wrote to whom.
      writeFileSync(out, file, { mode: 0o600 });
    } catch (error) {
      throw new UserError(printable(`cannot write ${out}: ${messageOf(error)}`));
    }
    const { key, seq } = journal.summary;
    say([`Exported ${key} up to step ${seq}, ${content ? 'with' : 'without'} its content, to ${out}.`]);
  });
}
