/** The service: a node on real sockets, a real store and the real clock, with its HTTP routes. */
import type { AddressInfo } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { MessagePort } from 'node:worker_threads';
import type { FastifyInstance } from 'fastify';
import { Directory } from '../directory/directory.js';
import { addAdminApi } from '../http/admin/routes.js';
import { createApp } from '../http/app.js';
import { addFileRoutes } from '../http/files.js';
import { addGatewayRoutes } from '../http/gateway/routes.js';
import { addInspector } from '../http/inspector.js';
import { OpenRequests } from '../http/openRequests.js';
import { readStoredSpellings } from '../roles/affiliation/storedSpellings.js';
import { FolderDisk } from '../roles/mediaStorage/folderDisk.js';
import { MsrpEndpoint } from '../msrp/endpoint.js';
import { systemClock as clock } from '../platform/clock.js';
import { messageOf, UserError } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { systemRandom as random } from '../platform/random.js';
import { currentMachines } from '../procedures/current.js';
import { readCertificates } from '../settings/certificates.js';
import { needingRestart } from '../settings/reloading.js';
import type { Settings } from '../settings/schema.js';
import { formatHostPort, formatListener, type Listener } from '../sip/transport/hop.js';
import { SocketTransport } from '../sip/transport/socketTransport.js';
import { openStore } from '../store/open.js';
import { watchGateways } from './gatewayMetrics.js';
import { fillEarlierOutcomes } from './earlierOutcomes.js';
import { Metrics } from './metrics.js';
import { Node } from './node.js';

export interface Service {
  node: Node;
  /** With the ports that were really bound. */
  listeners: Listener[];
  /** Where HTTP listens, such as `http://127.0.0.1:8080`. */
  url: string;
  /** Takes the users, partners, groups, tokens and certificates of these settings. If they are bad it throws, and the old ones stay. */
  reload(settings: Settings): Promise<void>;
  /** Drains, then closes the sockets and the store. */
  stop(): Promise<void>;
}

async function listen(app: FastifyInstance, { http }: Settings): Promise<string> {
  try {
    // A copy, because Fastify adds to it.
    await app.listen({ ...http.listen });
  } catch (error) {
    throw new UserError(`cannot listen on ${formatHostPort(http.listen)} (http.listen): ${messageOf(error)}`);
  }
  const { port } = app.server.address() as AddressInfo;
  return `${http.tls ? 'https' : 'http'}://${formatHostPort({ host: http.listen.host, port })}`;
}

export async function startService(settings: Settings, log: Log, storeHost?: MessagePort): Promise<Service> {
  const certificates = readCertificates(settings);
  const directory = await Directory.load(settings, { clock, log });
  const warnOfNotes = (): void => directory.notes.forEach((note) => log.warn({}, note));
  warnOfNotes();

  const store = await openStore(settings.store, { clock, log, build: currentMachines, host: storeHost });
  const disk = await FolderDisk.at(settings.files.directory).catch(async (error: unknown) => {
    await store.close();
    throw error;
  });
  const metrics = new Metrics();
  const transport = new SocketTransport({ listeners: settings.sip.listen, tls: certificates.sip, clock, log });
  const { listen: msrpListeners, advertise } = settings.msrp;
  const msrp =
    msrpListeners.length === 0
      ? undefined
      : new MsrpEndpoint({ listeners: msrpListeners, advertise, tls: certificates.sip, clock, random, log });
  const node = new Node({
    settings,
    directory,
    store,
    disk,
    transport,
    msrp,
    clock,
    random,
    log,
    onAnswer: (method, status) => metrics.countAnswer(method, status),
  });
  metrics.watch(node.context);
  watchGateways(metrics.registry, node.context);
  const app = createApp(node.context, { isReady: () => node.isReady, registry: metrics.registry });
  const openRequests = new OpenRequests(app);
  addFileRoutes(app, node.context, node.media);
  addAdminApi(app, node.context);
  addInspector(app, node.context);
  addGatewayRoutes(app, node.context, node.iwf);

  async function reload(next: Settings): Promise<void> {
    const { sip, http } = readCertificates(next);
    const before = directory.latest;
    await directory.reload(next);
    openRequests.endRevoked(before, next);
    if (sip && certificates.sip) transport.useCertificates(sip);
    if (sip && certificates.sip) msrp?.useCertificates(sip);
    if (http && app.server instanceof TlsServer) app.server.setSecureContext(http);
    await node.affiliation.readSettings();
    warnOfNotes();
    for (const setting of needingRestart(settings, next))
      log.warn({ setting }, `${setting} has changed, and needs a restart`);
    log.info({ users: directory.users.length, groups: directory.groups.length }, 'reloaded');
  }

  let stopped: Promise<void> | undefined;
  const stopping = new AbortController();
  const stop = async (): Promise<void> => {
    stopping.abort();
    await node.stop();
    await app.close();
    await store.close();
  };

  try {
    await node.iwf.ledger.start();
    await readStoredSpellings(node.context);
    const url = await listen(app, settings);
    node.media.listensAt(url);
    const listeners = await node.start();
    void fillEarlierOutcomes(node.context, stopping.signal);
    const { setAside } = await store.counts();
    if (setAside > 0) log.warn({ records: setAside }, 'records are set aside; "mcdata repair" tries them again');
    log.info(
      {
        sip: listeners.map(formatListener),
        msrp: msrp?.listeners.map(formatListener),
        http: url,
        files: node.media.uploadUrl,
        inspector: `${url}/inspector`,
      },
      'ready',
    );
    return {
      node,
      listeners,
      url,
      reload,
      stop: () => (stopped ??= stop()),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
