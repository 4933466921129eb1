import type { HeaderList } from './message.js';
import { parseAddress } from './uri.js';

/** RFC 3261 12.2.1.1: the Request-URI and Route headers that take a request to `target` along a route set. */
export function alongRoutes(target: string, routes: readonly string[]): { uri: string; headers: HeaderList } {
  const first = parseAddress(routes[0] ?? '')?.uri;
  const isStrict = first !== undefined && !/;lr(?:[=;?]|$)/i.test(first.slice(first.indexOf('@') + 1));
  const onward = isStrict ? [...routes.slice(1), `<${target}>`] : routes;
  return {
    uri: isStrict ? first.replace(/\?[^@]*$/, '').replace(/;method=[^;@]*(?=[^@]*$)/i, '') : target,
    headers: onward.map((route) => ['Route', route]),
  };
}
