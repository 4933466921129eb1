/** The service: a node on real sockets, a real store and the real clock, with its HTTP routes. */
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { Directory } from '../directory/directory.js';
import { addAdminApi } from '../http/admin/routes.js';
import { createApp } from '../http/app.js';
import { addFileRoutes } from '../http/files.js';
import { addGatewayRoutes } from '../http/gateway/routes.js';
import { addInspector } from '../http/inspector.js';
import { FolderDisk } from '../media/folderDisk.js';
import { systemClock as clock } from '../platform/clock.js';
import { messageOf, UserError } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { systemRandom as random } from '../platform/random.js';
import { checkCertificates } from '../settings/certificates.js';
import type { Settings } from '../settings/schema.js';
import { formatHostPort, formatListener, type Listener } from '../sip/hop.js';
import { SocketTransport } from '../sip/socketTransport.js';
import { openStore } from '../store/open.js';
import { Metrics } from './metrics.js';
import { Node } from './node.js';

export interface Service {
  node: Node;
  /** With the ports that were really bound. */
  listeners: Listener[];
  /** Where HTTP listens, such as `http://127.0.0.1:8080`. */
  url: string;
  /** Takes the users, partners and groups of these settings. If they are bad it throws, and the old ones stay. */
  reload(settings: Settings): Promise<void>;
  /** Drains, then closes the sockets and the store. */
  stop(): Promise<void>;
}

function socketsFor({ sip: { listen, tls } }: Settings, log: Log): SocketTransport {
  const pems = tls && {
    key: readFileSync(tls.key),
    cert: readFileSync(tls.cert),
    ca: tls.ca ? readFileSync(tls.ca) : undefined,
  };
  return new SocketTransport({ listeners: listen, tls: pems, clock, log });
}

async function listen(app: FastifyInstance, { http }: Settings): Promise<string> {
  try {
    await app.listen(http.listen);
  } catch (error) {
    throw new UserError(`cannot listen on ${formatHostPort(http.listen)} (http.listen): ${messageOf(error)}`);
  }
  const { port } = app.server.address() as AddressInfo;
  return `${http.tls ? 'https' : 'http'}://${formatHostPort({ host: http.listen.host, port })}`;
}

export async function startService(settings: Settings, log: Log): Promise<Service> {
  checkCertificates(settings);
  const directory = await Directory.load(settings, { clock, log });
  const warnOfNotes = (): void => directory.notes.forEach((note) => log.warn({}, note));
  warnOfNotes();

  const store = await openStore(settings.store, { clock, log });
  const disk = await FolderDisk.at(settings.files.directory).catch(async (error: unknown) => {
    await store.close();
    throw error;
  });
  const metrics = new Metrics();
  const node = new Node({
    settings,
    directory,
    store,
    disk,
    transport: socketsFor(settings, log),
    clock,
    random,
    log,
    onAnswer: (method, status) => metrics.countAnswer(method, status),
  });
  metrics.watch(node.site);
  const app = createApp(node.site, { isReady: () => node.isReady, registry: metrics.registry });
  addFileRoutes(app, node.site, node.media);
  addAdminApi(app, node.site);
  addInspector(app, node.site);
  addGatewayRoutes(app, node.site, node.iwf);

  let stopped: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    await node.stop();
    await app.close();
    await store.close();
  };

  try {
    const url = await listen(app, settings);
    node.media.listensAt(url);
    const listeners = await node.start();
    log.info({ sip: listeners.map(formatListener), http: url, files: node.media.uploadUrl }, 'ready');
    return {
      node,
      listeners,
      url,
      async reload(next) {
        await directory.reload(next);
        await node.presence.readSettings();
        warnOfNotes();
        log.info({ users: directory.users.length, groups: directory.groups.length }, 'reloaded');
      },
      stop: () => (stopped ??= stop()),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
