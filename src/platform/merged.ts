/**
 * `{ ...base, ...more }`, for code that runs for every message. When a literal opens with a spread and then adds a
 * field, Node 20 gives each result a hidden class of its own: the copy takes ten times as long, and so does every read.
 */
export function merged<Base extends object | undefined, const More extends object>(
  base: Base,
  more: More,
): NonNullable<Base> & More {
  return Object.assign({}, base, more);
}
