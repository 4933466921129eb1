import type { Directory } from '../../directory/directory.js';
import type { Engine } from '../../engine/engine.js';
import type { Clock } from '../../platform/clock.js';
import type { Log } from '../../platform/log.js';
import type { Random } from '../../platform/random.js';
import type { Settings } from '../../settings/schema.js';
import type { SipEndpoint } from '../../sip/endpoint.js';
import type { Store, StoreReader } from '../../store/store.js';
import type { MediaPlanePort } from './ports.js';
import type { Refusals } from './refusals.js';
import type { SendRates } from './sendRates.js';

/** What the roles of one node share. */
export interface Context {
  /** As they were at the start. Users, partners, groups and tokens can be reloaded: ask the directory for those. */
  settings: Settings;
  directory: Directory;
  engine: Engine;
  store: StoreReader & Pick<Store, 'readGateways' | 'noteGateway'>;
  sip: SipEndpoint;
  /** Set as the node is put together, since it needs the functions, which need this. */
  mediaPlane?: MediaPlanePort;
  refusals: Refusals;
  sendRates: SendRates;
  clock: Clock;
  random: Random;
  log: Log;
}
