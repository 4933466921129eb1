import { once } from 'node:events';
import { auditTrail, type AuditQuery } from '../../history/audit.js';
import { UserError } from '../../platform/errors.js';
import { timeOf } from './ls.js';
import { withStore } from './reading.js';

export interface AuditOptions {
  config: string;
  since: string;
  until?: string;
  format: AuditQuery['format'];
}

export async function audit({ config, format, ...given }: AuditOptions): Promise<void> {
  const now = Date.now();
  const since = timeOf('since', given.since, now) ?? 0;
  const until = timeOf('until', given.until, now);
  if (until !== undefined && until < since) throw new UserError('--until is before --since');
  await withStore(config, async (store) => {
    for await (const piece of auditTrail(store, { since, until, format }, now)) {
      if (piece !== '' && !process.stdout.write(piece)) await once(process.stdout, 'drain');
    }
  });
}
