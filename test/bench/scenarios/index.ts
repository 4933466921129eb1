import type { Scenario } from '../bench.js';
import { file } from './file.js';
import { group } from './group.js';
import { latency } from './latency.js';
import { overload } from './overload.js';
import { postgres } from './postgres.js';
import { relay } from './relay.js';
import { steady } from './steady.js';
import { timers } from './timers.js';
import { waiting } from './waiting.js';

export const scenarios: Record<string, Scenario> = {
  relay,
  latency,
  group,
  waiting,
  timers,
  steady,
  overload,
  file,
  postgres,
};
