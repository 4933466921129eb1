/** An INVITE sets up a leg for one standalone SDS, for one file, or for an SDS session. */
export type Carries = 'sds' | 'file' | 'session';

/** One SIP or MSRP message of a leg. The journal keeps these beside the event that they led to, for its ladder. */
export interface LegStep {
  isSent: boolean;
  label: string;
}
