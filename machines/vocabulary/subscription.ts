/** A subscription's dialog (RFC 3261 12.1.1). It gives a NOTIFY its headers, and never its next hop. */
export interface Dialog {
  callId: string;
  local: string;
  localTag: string;
  remote: string;
  remoteTag?: string;
  target: string;
  routes: string[];
  /** The `id` parameter of the Event header. */
  eventId?: string;
}

/** What a subscription is to: a user's groups, or with `group`, a partner's user in that group of ours. */
export interface Topic {
  /** The PSI that was addressed. */
  psi: string;
  user: string;
  group?: string;
  /** The one client that a filter selects. */
  client?: string;
  /** It is to functional aliases: those of the user, or the holders of the alias that `user` then names. */
  aliases?: 'ofUser' | 'holders';
  /** Who is notified, if that is not `user`. */
  subscriber?: string;
}

/** The instances that subscribe to a machine, after one of them has joined or left. */
export const watchersAfter = (watchers: string[], event: { type: string; watcher?: string }): string[] =>
  event.type === 'watcher.joined' && event.watcher !== undefined
    ? [...watchers, event.watcher]
    : watchers.filter((each) => each !== event.watcher);
