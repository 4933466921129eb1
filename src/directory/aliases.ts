// The functional aliases of the settings, as last reloaded.
import type { Settings } from '../settings/schema.js';
import type { Directory } from './directory.js';

export interface Alias extends Omit<Settings['aliases'][number], 'users'> {
  users: ReadonlySet<string>;
}

const indexes = new WeakMap<Settings, Map<string, Alias>>();

/** `id` is canonical. */
export function aliasNamed({ latest }: Directory, id: string): Alias | undefined {
  let index = indexes.get(latest);
  if (!index) {
    index = new Map(latest.aliases.map((alias) => [alias.id, { ...alias, users: new Set(alias.users) }]));
    indexes.set(latest, index);
  }
  return index.get(id);
}
