/** What passes between the service's thread and the one that works on its SQLite store. */
import { messageOf, UserError } from '../../platform/errors.js';
import type { Log, LogFields } from '../../platform/log.js';
import type { SqliteStore } from './sqliteStore.js';

/** A function cannot cross threads, so `transact` goes as its halves. */
export type Methods = Omit<SqliteStore, 'transact' | 'aheadMs'> & { open(folder: string): void };

export type Call = [id: number, method: keyof Methods, args: unknown[]];

/** An error would lose its class and its code on the way. */
export interface Fault {
  name: string;
  message: string;
  stack?: string;
  code?: unknown;
}

export type Reply =
  | { id: number; value: unknown }
  | { id: number; fault: Fault }
  | { level: keyof Log; fields: LogFields; message: string };

export function faultOf(error: unknown): Fault {
  const { name = 'Error', stack, code } = (error ?? {}) as Partial<Fault>;
  return { name, message: messageOf(error), stack, code };
}

export function errorOf(fault: Fault): Error {
  return Object.assign(fault.name === 'UserError' ? new UserError() : new Error(), fault);
}
