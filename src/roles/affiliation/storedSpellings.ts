import type { Spellings } from '../../directory/spellings.js';
import { telephoneNumber } from '../../sip/message/telephone.js';
import type { Context } from '../common/context.js';

const KEYS_PER_READ = 10_000;

/** Format 1 keyed a user or an identity by its number as that was spelt. Such records are found by any spelling. */
export async function readStoredSpellings({ store, directory: { stored } }: Context): Promise<void> {
  async function read(kind: string, scheme: string, spellings: Spellings): Promise<void> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const keys: string[] = await store.names(kind + scheme, after, KEYS_PER_READ);
      for (const uri of keys.map((key) => key.slice(kind.length))) if (telephoneNumber(uri) !== uri) spellings.add(uri);
      after = keys[KEYS_PER_READ - 1];
    }
  }
  await read('user:', 'tel:', stored.ids);
  await read('identity:', 'tel:', stored.identities);
  await read('identity:', 'sip:+', stored.identities);
}
