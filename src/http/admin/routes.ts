/** The admin API: what is known of each message, from the store and so from any node. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { FormatError } from '../../engine/format.js';
import { idsOf, messageKey } from '../../procedures/keys.js';
import { exportJournal, readExport, type Export } from '../../history/replay/exportFile.js';
import { journalAfter } from '../../history/follow.js';
import { journalOf, messageSummary, storedJournal, type Journal } from '../../history/journal.js';
import { findMessages } from '../../history/search.js';
import { Stories, type Snapshots } from '../../history/story/stories.js';
import type { MessagePage, RefusalList, Story } from '../../history/story/story.js';
import { messageOf, UserError } from '../../platform/errors.js';
import type { Context } from '../../roles/common/context.js';
import { addAuditRoute } from './audit.js';
import { requireOperator } from '../access.js';
import { NO_SUCH_MESSAGE, Problem } from '../problems.js';
import { addActions } from './actions.js';
import { addOverview } from './overview.js';
import { addPeople } from './people.js';
import { liveStoryQuery, readQuery, searchQuery, snapshotsQuery, storyQuery, streamQuery } from './queries.js';
import { addStatelyPage } from './statelyPage.js';
import { StatelyStreams } from './statelyStreams.js';
import { addAlertsRoute } from './alerts.js';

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
  if (!journal) throw new Problem(404, NO_SUCH_MESSAGE);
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

const exportIn = (body: unknown): Export => readExport((body as Buffer | undefined) ?? Buffer.of());

function oneAtATime(): <Value>(work: () => Promise<Value>) => Promise<Value> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}

function whenClosed(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  reply.raw.once('close', () => controller.abort());
  return controller.signal;
}

function addRoutes(
  api: FastifyInstance,
  { store, clock, refusals, engine, directory }: Context,
  streams?: StatelyStreams,
): void {
  const stories = new Stories();
  const working = atMost(ADMIN_LIMITS.working, 'searches, stories and exports');
  const polling = atMost(ADMIN_LIMITS.longPolls, 'long polls');
  const inTurn = oneAtATime();
  const most = ADMIN_LIMITS.listed;
  const idOf = (typed: string | undefined): string | undefined => typed && directory.idNamed(typed);

  api.get('/messages', async ({ query }): Promise<MessagePage> => {
    const given = readQuery(searchQuery, query);
    const search = { ...given, user: idOf(given.user), group: idOf(given.group) };
    const { summaries, next } = await working(() => findMessages(store, search, ADMIN_LIMITS.searchCalls));
    return { now: clock.now(), messages: summaries.map(messageSummary), next };
  });

  api.get('/messages/:messageId/:conversationId', async (request: OfMessage, reply): Promise<Story> => {
    const { wait, ...query } = readQuery(liveStoryQuery, request.query);
    const key = keyOf(request);
    const tell = async (journal: Journal | undefined): Promise<Story> => {
      const story = await stories.tell(found(journal), 0, { ...query, user: idOf(query.user), most });
      return { ...story, now: clock.now() };
    };
    if (wait === 0) return working(async () => tell(await storedJournal(store, key)));
    return polling(async () => {
      const journal = await journalAfter({ store, clock, signal: whenClosed(reply) }, key, query.afterSeq, wait * 1000);
      // One step wakes every poll of its message. They already passed the limit, so they queue and are not refused.
      return inTurn(() => tell(journal));
    });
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

  api.get('/messages/:messageId/:conversationId/snapshots', (request: OfMessage): Promise<Snapshots> => {
    const { atSeq } = readQuery(snapshotsQuery, request.query);
    return working(async () => stories.snapshots(found(await storedJournal(store, keyOf(request))), atSeq));
  });

  api.post('/replay/snapshots', { bodyLimit: ADMIN_LIMITS.exportOctets }, ({ query, body }): Promise<Snapshots> => {
    const { atSeq } = readQuery(snapshotsQuery, query);
    return working(() => new Stories().snapshots(journalOf(exportIn(body)), atSeq));
  });

  api.post('/replay', { bodyLimit: ADMIN_LIMITS.exportOctets }, ({ query, body }): Promise<Story> => {
    const given = readQuery(storyQuery, query);
    const wanted = { ...given, user: idOf(given.user), most };
    return working(() => {
      const file = exportIn(body);
      return new Stories().tell(journalOf(file), file.exportedAt, wanted);
    });
  });

  api.get('/refusals', (): RefusalList => ({ now: clock.now(), refusals: refusals.recent }));

  api.post('/stately/streams', { bodyLimit: ADMIN_LIMITS.exportOctets }, async ({ query, body }, reply) => {
    if (!streams) throw new Problem(404, "streams to Stately's inspector are off: set inspector.stately");
    const { message, machine } = readQuery(streamQuery, query);
    const file = (body as Buffer | undefined) ?? Buffer.of();
    const isLive = message !== undefined;
    if (isLive === file.length > 0) throw new Problem(400, 'give either "message" or an exported file as the body');
    const journal = isLive ? await storedJournal(store, message.toLowerCase()) : journalOf(readExport(file));
    // Only a message's record is streamed: the others show where users are and which clients they have.
    const chosen = found(journal && idsOf(journal.summary.key) && journal);
    return reply.code(201).send(streams.ticketFor({ journal: chosen, isLive, machines: machine }));
  });

  // What this throws goes on to the server's own handler.
  api.setErrorHandler((error) => {
    if (error instanceof FormatError) throw new Problem(422, error.message);
    if (error instanceof UserError) throw new Problem(400, error.message);
    const isUnexpected = !(error instanceof Problem) && (error as { statusCode?: number }).statusCode === undefined;
    throw isUnexpected && !engine.isWell ? new Problem(503, `the store is failing: ${messageOf(error)}`) : error;
  });
}

function addStately(app: FastifyInstance, context: Context, inspector: URL): StatelyStreams {
  const streams = new StatelyStreams(context);
  app.server.on('upgrade', (request, socket) => streams.upgrade(request, socket));
  app.addHook('preClose', (done) => {
    streams.close();
    done();
  });
  addStatelyPage(app, inspector);
  return streams;
}

export function addAdminApi(app: FastifyInstance, context: Context): void {
  const { stately } = context.settings.inspector;
  const streams = stately ? addStately(app, context, new URL(stately)) : undefined;
  void app.register(
    (api, _, done) => {
      api.addHook('onRequest', requireOperator(context));
      // The one body is a file, and tools label those as they please.
      api.removeAllContentTypeParsers();
      api.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, parsed) => parsed(null, body));
      addRoutes(api, context, streams);
      addAlertsRoute(api, context);
      addAuditRoute(api, context);
      addActions(api, context);
      addOverview(api, context);
      addPeople(api, context);
      done();
    },
    { prefix: '/api/v1' },
  );
}
