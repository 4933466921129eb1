/** `retry` and `cancel`. Only the service runs the machines, so these ask it through the admin API. */
import type { ActionResult } from '../../history/story/site.js';
import { count } from '../../history/story/wording.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { isMessage } from '../../procedures/keys.js';
import { serverUrl } from '../gateway/serverUrl.js';
import { journalNamed, say, sayJson, withStore } from '../history/reading.js';

export interface ActOptions {
  config: string;
  user?: string;
  url?: string;
  json?: boolean;
}

const PATIENCE_MS = 120_000;
const MOST_NAMED = 10;

async function post(base: string, path: string, token: string): Promise<ActionResult> {
  const init = {
    method: 'POST',
    headers: { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(PATIENCE_MS),
  };
  const response = await fetch(`${base}/api/v1/${path}`, init).catch((error: Error) => {
    const remedy = 'Start the service, or give --url; for a private certificate, set NODE_EXTRA_CA_CERTS.';
    throw new UserError(
      `cannot reach the service at ${printable(base)}: ${messageOf(error.cause ?? error)}. ${remedy}`,
    );
  });
  const answer = (await response.json().catch(() => undefined)) as (ActionResult & { detail?: string }) | undefined;
  if (response.ok && answer?.refused) return answer;
  if (response.status === 401) {
    throw new UserError('the service does not accept this http.adminToken; if you have changed it, reload the service');
  }
  throw new UserError(
    printable(answer?.detail ?? `${base} answered ${response.status}, and not as the admin API does`),
  );
}

function line(verb: string, ids: string[]): string[] {
  if (ids.length === 0) return [];
  return [`${verb} ${ids.length > MOST_NAMED ? count(ids.length, 'recipient') : ids.join(', ')}`];
}

export async function act(action: string, id: string, { config, user, url, json }: ActOptions): Promise<void> {
  if (user?.trim() === '') throw new UserError('--user is empty; leave it out to act for every recipient');
  const { key, settings } = await withStore(config, async (store, settings) => ({
    key: (await journalNamed(store, id)).summary.key,
    settings,
  }));
  if (!isMessage(key)) throw new UserError(`${printable(key)} is not a message`);
  const token = settings.http.adminToken;
  if (token === undefined) throw new UserError(`"mcdata ${action}" needs http.adminToken, which is not set`);
  const query = user === undefined ? '' : `?user=${encodeURIComponent(user)}`;
  const result = await post(serverUrl(url, settings), `messages/${key}/${action}${query}`, token);
  if (json) return sayJson(result);
  say([
    ...line('Trying now:', result.triedNow),
    ...line('Sent again:', result.sentAgain),
    ...line('Cancelled:', result.cancelled),
    ...result.refused.map(({ recipient, reason }) => `Not for ${recipient}: ${reason}`),
    `To see what came of it: mcdata show ${key.split('/')[0]}`,
  ]);
}
