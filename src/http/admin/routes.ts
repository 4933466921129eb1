/** The admin API: what is known of each message, from the store and so from any node. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { typedId } from '../../directory/typedId.js';
import { FormatError } from '../../engine/format.js';
import { messageKey } from '../../engine/record.js';
import { exportJournal, readExport } from '../../history/exportFile.js';
import { journalAfter } from '../../history/follow.js';
import { journalOf, messageSummary, storedJournal, type Journal } from '../../history/journal.js';
import { findMessages } from '../../history/search.js';
import { Stories } from '../../history/stories.js';
import type { MessagePage, RefusalList, Story } from '../../history/story.js';
import { messageOf } from '../../platform/errors.js';
import type { Site } from '../../roles/site.js';
import { requireToken } from '../access.js';
import { Problem } from '../problems.js';
import { liveStoryQuery, readQuery, searchQuery, storyQuery } from './queries.js';

export const ADMIN_LIMITS = {
  /** Calls of the store for one page of a search. */
  searchCalls: 20,
  /** Instances, timers and recipients in one story, each. */
  listed: 500,
  /** Searches, stories and exports being made at once. */
  working: 16,
  longPolls: 128,
  exportOctets: 64 * 2 ** 20,
} as const;

type OfMessage = FastifyRequest<{ Params: { messageId: string; conversationId: string } }>;

const keyOf = ({ params }: OfMessage): string => messageKey(params).toLowerCase();

function found(journal: Journal | undefined): Journal {
  if (!journal)
    throw new Problem(404, 'no message has these IDs: it was refused, never came, or is past its retention');
  return journal;
}

/** Refuses what comes while `most` pieces of work are under way. */
function atMost(most: number, what: string): <Value>(work: () => Promise<Value>) => Promise<Value> {
  let running = 0;
  return async (work) => {
    if (running >= most) throw new Problem(503, `${most} ${what} are under way already`);
    running++;
    try {
      return await work();
    } finally {
      running--;
    }
  };
}

function whenClosed(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  reply.raw.once('close', () => controller.abort());
  return controller.signal;
}

function addRoutes(api: FastifyInstance, { store, clock, refusals, engine, settings }: Site): void {
  const stories = new Stories();
  const working = atMost(ADMIN_LIMITS.working, 'searches, stories and exports');
  const polling = atMost(ADMIN_LIMITS.longPolls, 'long polls');
  const most = ADMIN_LIMITS.listed;
  const idOf = (typed: string | undefined): string | undefined => typedId(typed, settings.domain);

  api.get('/messages', async ({ query }): Promise<MessagePage> => {
    const given = readQuery(searchQuery, query);
    const search = { ...given, user: idOf(given.user), group: idOf(given.group) };
    const { summaries, next } = await working(() => findMessages(store, search, ADMIN_LIMITS.searchCalls));
    return { now: clock.now(), messages: summaries.map(messageSummary), next };
  });

  api.get('/messages/:messageId/:conversationId', async (request: OfMessage, reply): Promise<Story> => {
    const { wait, ...query } = readQuery(liveStoryQuery, request.query);
    const key = keyOf(request);
    const journal = await (wait > 0
      ? polling(() => journalAfter({ store, clock, signal: whenClosed(reply) }, key, query.afterSeq, wait * 1000))
      : storedJournal(store, key));
    const story = await working(() => stories.tell(found(journal), 0, { ...query, user: idOf(query.user), most }));
    return { ...story, now: clock.now() };
  });

  api.get('/messages/:messageId/:conversationId/export', async (request: OfMessage, reply) => {
    const journal = found(await storedJournal(store, keyOf(request)));
    const file = await working(() => exportJournal(journal, clock.now()));
    const name = encodeURIComponent(request.params.messageId.toLowerCase());
    return reply
      .type('application/vnd.msgpack')
      .header('content-disposition', `attachment; filename="${name}.mcdata"`)
      .send(file);
  });

  api.post('/replay', { bodyLimit: ADMIN_LIMITS.exportOctets }, ({ query, body }): Promise<Story> => {
    const given = readQuery(storyQuery, query);
    const wanted = { ...given, user: idOf(given.user), most };
    return working(() => {
      const file = readExport((body as Buffer | undefined) ?? Buffer.of());
      return new Stories().tell(journalOf(file), file.exportedAt, wanted);
    });
  });

  api.get('/refusals', (): RefusalList => ({ now: clock.now(), refusals: refusals.recent }));

  // What this throws goes on to the server's own handler.
  api.setErrorHandler((error) => {
    if (error instanceof FormatError) throw new Problem(422, error.message);
    const isUnexpected = !(error instanceof Problem) && (error as { statusCode?: number }).statusCode === undefined;
    throw isUnexpected && !engine.isWell ? new Problem(503, `the store is failing: ${messageOf(error)}`) : error;
  });
}

export function addAdminApi(app: FastifyInstance, site: Site): void {
  void app.register(
    (api, _, done) => {
      api.addHook('onRequest', requireToken(site.settings.http.adminToken, 'http.adminToken'));
      // The one body is a file, and tools label those as they please.
      api.removeAllContentTypeParsers();
      api.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, parsed) => parsed(null, body));
      addRoutes(api, site);
      done();
    },
    { prefix: '/api/v1' },
  );
}
