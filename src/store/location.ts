import { UserError } from '../platform/errors.js';

const SCHEME = /^\s*([a-z][a-z0-9+.-]*):\/\//i;

/** A store is a folder or a PostgreSQL URL. Any other URL is refused rather than taken for a folder's name. */
export function isPostgres(location: string): boolean {
  const scheme = SCHEME.exec(location)?.[1];
  if (scheme === undefined) return false;
  if (/^postgres(ql)?$/i.test(scheme)) return true;
  throw new UserError(
    `A store cannot be a ${scheme}:// URL. Give a folder, or postgres://USER:PASSWORD@HOST/DATABASE.`,
  );
}

/** The URL without user, password or parameters: fit for a message or a log. */
export function publicName(url: string): string {
  const [, scheme, place] = /^\s*(\w+:\/\/)(?:[^/?#]*@)?([^?#@]*)(?:\?[^=@]*=.*)?$/s.exec(url) ?? [];
  const hosts = place?.split('/')[0]?.split(',');
  if (hosts?.every((host) => /^:\d+$/.test(host) || URL.canParse(`${scheme}${host}`))) return `${scheme}${place}`;
  throw new UserError(
    'The PostgreSQL URL is malformed. Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, ' +
      'and percent-encode any of / ? # @ % in the password.',
  );
}
