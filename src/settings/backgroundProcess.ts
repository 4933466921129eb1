// The process that background.ts starts. It answers each message with the next piece, and ends with its parent.
import { UserError } from '../platform/errors.js';
import { type Order, type Parsed, readAtOnce } from './background.js';

const USERS_A_SLICE = 500;

function* piecesOf({ source, env }: Order): Generator<Parsed, undefined> {
  try {
    const settings = readAtOnce(source, env);
    while (settings.users.length > 0) yield { users: settings.users.splice(0, USERS_A_SLICE) };
    yield { settings };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    yield { fault: error.message };
  }
}

let pieces: Generator<Parsed, undefined> | undefined;
// Sending fails only when the parent has gone.
process.on('message', (order: Order) => process.send?.((pieces ??= piecesOf(order)).next().value, () => undefined));
// A SIGHUP for the whole process group is meant for the service.
process.on('SIGHUP', () => undefined);
