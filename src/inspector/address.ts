/** All that is shown is named in the address, after `#`, so that a view can be reloaded or sent to a colleague. */
export type Values = Record<string, string | number | undefined>;

export interface View {
  title: string;
  element: HTMLElement;
  /** Called with each new address of this view. `signal` aborts at the next. */
  show(params: URLSearchParams, signal: AbortSignal): void;
}

export function withQuery(path: string, values: Values = {}): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== '');
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return query ? `${path}?${query}` : path;
}

export function currentAddress(): { path: string; params: URLSearchParams } {
  const [, path = '', query] = /^([^?]*)\??(.*)/.exec(location.hash) ?? [];
  return { path, params: new URLSearchParams(query) };
}

/** The current address with some parameters changed, or removed. */
export function amended(changes: Values): string {
  const { path, params } = currentAddress();
  return withQuery(path, { ...Object.fromEntries(params), ...changes });
}

/** Shows the address, even if it is the current one. */
export function go(address: string, how: 'pushState' | 'replaceState' = 'pushState'): void {
  history[how](null, '', address);
  window.dispatchEvent(new HashChangeEvent('hashchange'));
}

export function wholeNumber(params: URLSearchParams, name: string): number | undefined {
  const text = params.get(name) ?? '';
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}
