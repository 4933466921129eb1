/** Which sources are heard, and for whom each may speak. */
import { FOREIGN, OWN, type Spoken } from '../../../machines/trust/trustChecks.js';
import { checkOnly } from '../../procedures/current.js';
import type { Partner } from '../../settings/schema.js';
import type { Answer } from '../../sip/message/message.js';
import { canonicalUri, hostOf } from '../../sip/message/uri.js';
import type { Source } from '../../sip/transport/transport.js';
import { trustedPeers } from '../../sip/transport/trust.js';
import type { Incoming } from '../../wire/incoming.js';
import type { Context } from './context.js';

type Known = Pick<Context, 'settings' | 'directory'>;

/** For whom a source is believed. With no partners, it is not heard at all. */
export type Scope = 'everyone' | readonly Partner[];

/** Where a request comes from. */
export interface Speaker {
  scope: Scope;
  /** Those that are asserted. */
  identities: readonly string[];
}

/** What a request says of itself. */
export interface Claim {
  /** It addresses the participating function, or is a REGISTER. */
  isForOwnUsers?: boolean;
  /** The canonical IDs that it speaks for: its sender, never its addressee. */
  speaksFor?: readonly (string | undefined)[];
  /** Only at a terminating function: the group whose controlling function passes it on. */
  inGroup?: string;
}

export function scopes({ settings: { sip }, directory }: Known): (source: Source) => Scope {
  const names = sip.tls?.trustedNames;
  const isCore = trustedPeers([...sip.trusted, ...(names ?? [])]);
  return (source) => {
    if (isCore(source)) return 'everyone';
    const partners = directory.partnersAt(source);
    return partners.length === 0 && source.certified && names === undefined ? 'everyone' : partners;
  };
}

export const isHeard = (scope: Scope): boolean => scope === 'everyone' || scope.length > 0;

/** The calling user, and whoever a Sender element names. */
export function sendersOf(incoming: Incoming): (string | undefined)[] {
  const messages = 'messages' in incoming ? incoming.messages : [];
  return [incoming.info?.callingUserId, ...messages.map(({ sender }) => sender && canonicalUri(sender))];
}

function systemOf({ settings, directory }: Known, uri: string): string {
  if (directory.user(uri) ?? directory.userByIdentity(uri)) return OWN;
  const partner = directory.partnerByPsi(uri) ?? directory.partnerOf(uri);
  if (partner) return partner.controlling;
  return hostOf(uri) === settings.domain || Object.values(settings.psi).includes(uri) ? OWN : FOREIGN;
}

function assertedSystems(known: Known, identities: readonly string[], named: string[]): string[] {
  const homes = named.flatMap((id) => [id, known.directory.user(id)?.identity ?? id]).map(hostOf);
  return identities.flatMap((identity) => {
    const system = systemOf(known, identity);
    const host = hostOf(identity);
    // A telephone number that is not listed says nothing of its system, and the user's own domain is no other.
    return system === FOREIGN && (host === undefined || homes.includes(host)) ? [] : [system];
  });
}

function groupFacts(known: Known, group: string, identities: readonly string[]): Spoken['group'] {
  const owner = known.directory.partnerOf(group)?.controlling;
  const isOwner = (identity: string): boolean =>
    identity === group || known.directory.partnerByPsi(identity)?.controlling === owner;
  return { owner: owner ?? systemOf(known, group), isOwnerAsserted: owner !== undefined && identities.some(isOwner) };
}

/** The refusal, if the request speaks for someone whom its source or its asserted identity may not speak for. */
export function checkTrust(context: Context, { scope, identities }: Speaker, claim: Claim): Answer | undefined {
  const { isForOwnUsers = false, speaksFor = [], inGroup } = claim;
  // The participating function takes its user from the identity alone.
  if (scope === 'everyone' && isForOwnUsers) return undefined;
  const named = speaksFor.filter((id): id is string => !!id);
  const event: Spoken = {
    type: 'request',
    scope: scope === 'everyone' ? undefined : scope.map(({ controlling }) => controlling),
    isForOwnUsers,
    asserted: assertedSystems(context, identities, named),
    named: named.map((id) => systemOf(context, id)),
    group: inGroup === undefined ? undefined : groupFacts(context, inGroup, identities),
  };
  const refusal = checkOnly('trustChecks', event);
  return refusal && context.refusals.refuse(refusal, { machine: 'trustChecks', from: identities[0] ?? named[0] });
}
