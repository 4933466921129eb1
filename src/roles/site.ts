import type { Directory } from '../directory/directory.js';
import type { Engine } from '../engine/engine.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import type { Settings } from '../settings/schema.js';
import type { SipEndpoint } from '../sip/endpoint.js';
import type { StoreReader } from '../store/store.js';
import type { Refusals } from './refusals.js';

/** What every role of one server stands on. */
export interface Site {
  /** As they were at the start. Users, partners and groups can be reloaded: ask the directory for those. */
  settings: Settings;
  directory: Directory;
  engine: Engine;
  store: StoreReader;
  sip: SipEndpoint;
  refusals: Refusals;
  clock: Clock;
  random: Random;
  log: Log;
}
