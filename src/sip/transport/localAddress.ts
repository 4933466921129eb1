import { hostname } from 'node:os';
import { defaultPort, formatHostPort, listenerFor, type Listener, type TransportName } from './hop.js';

/** How this endpoint names itself in Via and Contact. */
export class LocalAddress {
  /** Empty until the transport has started. */
  listeners: readonly Listener[] = [];

  /** @param advertise `host` or `host:port`, in place of what a listener is bound to. */
  constructor(private readonly advertise: string | undefined) {}

  listensOn(transport: TransportName): boolean {
    return this.listeners.some((listener) => listener.transport === transport);
  }

  /** The host and port at which `peer` reaches us over this transport. */
  sentBy(transport: TransportName, peer: string): string {
    const listener = listenerFor(this.listeners, transport, peer);
    const host = listener?.host ?? this.listeners[0]?.host ?? '0.0.0.0';
    return this.advertised({ transport, host, port: listener?.port ?? defaultPort(transport) });
  }

  /** The URI of the first listener. */
  contact(): string {
    const [listener] = this.listeners;
    if (!listener) throw new Error('A SIP endpoint has no contact before it listens');
    // A peer corrects the address in a Via by itself, but not the one in a Contact.
    const host = listener.host === '0.0.0.0' || listener.host === '::' ? hostname() : listener.host;
    const { transport } = listener;
    return `sip:${this.advertised({ ...listener, host })}${transport === 'udp' ? '' : `;transport=${transport}`}`;
  }

  private advertised(listener: Listener): string {
    const { advertise } = this;
    if (advertise === undefined) return formatHostPort(listener);
    if (/^(?:\[.*\]|[^:]*):\d+$/.test(advertise)) return advertise;
    return formatHostPort({ host: advertise.replace(/^\[|\]$/g, ''), port: listener.port });
  }
}
