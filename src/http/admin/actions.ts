/** The routes that change something: retry and cancel. */
import type { FastifyInstance } from 'fastify';
import type { ActionResult } from '../../history/story/site.js';
import { isMessage, messageKey } from '../../procedures/keys.js';
import type { Context } from '../../roles/common/context.js';
import { act, type Action } from '../../roles/delivery/operatorActions.js';
import { requireAdmin } from '../access.js';
import { NO_SUCH_MESSAGE, Problem } from '../problems.js';
import { actionQuery, readQuery } from './queries.js';

const NOTHING_TO_DO: Record<Action, string> = {
  retry: 'nothing waits for another try, and nothing has failed that this server can send again',
  cancel: 'nothing is still owed, and a message that has arrived cannot be taken back',
};

export function addActions(api: FastifyInstance, context: Context): void {
  const { engine, store, directory, log } = context;
  for (const action of ['retry', 'cancel'] as const) {
    api.post<{ Params: { messageId: string; conversationId: string } }>(
      `/messages/:messageId/:conversationId/${action}`,
      { onRequest: requireAdmin(context) },
      async ({ params, query, body, ip }): Promise<ActionResult> => {
        // A recipient named in a body would be overlooked, and the action would hit them all.
        if ((body as Buffer | undefined)?.length)
          throw new Problem(400, 'this route takes no body; name a recipient as ?user=');
        if ((query as { user?: unknown }).user === '')
          throw new Problem(400, '"user" is empty; leave it out to act for all');
        const { user: typed } = readQuery(actionQuery, query);
        const user = typed === undefined ? undefined : directory.idNamed(typed);
        const key = messageKey(params).toLowerCase();
        const summary = isMessage(key) ? await store.summary(key) : undefined;
        if (!summary) throw new Problem(404, NO_SUCH_MESSAGE);
        if (summary.setAside !== undefined) throw new Problem(409, 'the message is set aside: run "mcdata repair"');
        if (action === 'cancel' && summary.description?.service === 'alert') {
          throw new Problem(409, 'an emergency alert is owed until a member ends it, as "mcdata alert --cancel" does');
        }

        const done = await act(engine, key, action, user);
        if (!done) throw new Problem(404, `${user} is not a recipient of this message`);
        const recipients = done.triedNow.length + done.sentAgain.length + done.cancelled.length;
        if (recipients === 0) throw new Problem(409, done.refused[0]?.reason ?? NOTHING_TO_DO[action]);
        log.info({ ...params, action, user, recipients, from: ip }, 'an operator acted');
        return done;
      },
    );
  }
}
