/** RFC 4975 section 6. */
export interface MsrpUri {
  isSecure: boolean;
  /** An IPv6 address has no brackets. */
  host: string;
  port: number;
  /** Empty in the URI of a relay. */
  sessionId: string;
}

const MSRP_URI =
  /^msrp(s?):\/\/(?:[^@/\s]*@)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?(?:\/([\w.~+=/%-]*))?;tcp\b\S*$/i;
const DEFAULT_PORT = 2855;

export function parseMsrpUri(text: string): MsrpUri | undefined {
  const [, secure, ipv6, host, port = DEFAULT_PORT, sessionId = ''] = MSRP_URI.exec(text) ?? [];
  if (secure === undefined || Number(port) > 65_535) return undefined;
  return { isSecure: secure !== '', host: ipv6 ?? host ?? '', port: Number(port), sessionId };
}

export function formatMsrpUri({ isSecure, host, port, sessionId }: MsrpUri): string {
  return `msrp${isSecure ? 's' : ''}://${host.includes(':') ? `[${host}]` : host}:${port}/${sessionId};tcp`;
}

export const firstOf = (path: string): string => path.split(' ', 1)[0] ?? '';
