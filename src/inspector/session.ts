/** The admin token, which lives as long as the tab. */
const KEY = 'mcdata.adminToken';

export const keepToken = (token: string): void => sessionStorage.setItem(KEY, token);

export const forgetToken = (): void => sessionStorage.removeItem(KEY);

export const hasToken = (): boolean => sessionStorage.getItem(KEY) !== null;

export function credentials(): Record<string, string> {
  return hasToken() ? { authorization: `Bearer ${encodeForHeader(sessionStorage.getItem(KEY) ?? '')}` } : {};
}

/** No real token has such characters, and `fetch` would throw on them rather than be refused. */
const encodeForHeader = (token: string): string => token.replace(/[^\x21-\x7e]/g, '?');

/** Moves the token of `#token=...` out of the address bar and the tab's history. Says whether there was one. */
export function takeTokenFromAddress(): boolean {
  const [, given] = /^#token=(.*)/.exec(location.hash) ?? [];
  if (given === undefined) return false;
  history.replaceState(null, '', location.pathname);
  try {
    keepToken(decodeURIComponent(given));
  } catch {
    keepToken(given);
  }
  return true;
}
