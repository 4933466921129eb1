import type { Scenario } from '../bench.js';
import { away } from './away.js';
import { burst } from './burst.js';
import { failed } from './failed.js';
import { file } from './file.js';
import { group } from './group.js';
import { latency } from './latency.js';
import { msrpFile, sessions } from './mediaPlane.js';
import { overload } from './overload.js';
import { postgres } from './postgres.js';
import { relay } from './relay.js';
import { reload } from './reload.js';
import { silent } from './silent.js';
import { steady } from './steady.js';
import { timers } from './timers.js';
import { waiting } from './waiting.js';
import { alert } from './alert.js';

export const scenarios: Record<string, Scenario> = {
  relay,
  latency,
  group,
  waiting,
  failed,
  timers,
  silent,
  away,
  reload,
  burst,
  steady,
  overload,
  alert,
  file,
  msrpFile,
  sessions,
  postgres,
};
