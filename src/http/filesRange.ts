/**
 * The one range of octets that a Range header asks for (RFC 9110 14.1.2), with `end` just past its last.
 * Undefined for a header that may be ignored: another unit, several ranges, or bad syntax.
 */
export function rangeOf(header: string, size: number): { start: number; end: number } | 'unsatisfiable' | undefined {
  const [, first, last] = /^bytes=[ \t]*(\d*)-(\d*)$/i.exec(header) ?? [];
  if (first) {
    if (last && Number(last) < Number(first)) return undefined;
    const start = Number(first);
    return start < size ? { start, end: last ? Math.min(Number(last) + 1, size) : size } : 'unsatisfiable';
  }
  if (!last || size === 0) return undefined;
  return Number(last) > 0 ? { start: Math.max(0, size - Number(last)), end: size } : 'unsatisfiable';
}
