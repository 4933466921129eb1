/** Reads a PUBLISH or SUBSCRIBE, and words the answers that all of them share. */
import type { MachineName } from '../../../machines/index.js';
import { FOREVER } from '../../../machines/presence/facts.js';
import type { PresenceRequest } from '../../../machines/presenceChecks.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import type { McdataInfo } from '../../codec/mcdataInfo.js';
import { readFilter, readPresence, type Presence } from '../../codec/presence.js';
import { judge } from '../../engine/step.js';
import type { Answer, HeaderList, Headers, SipRequest } from '../../sip/message.js';
import { readParts } from '../../sip/mime.js';
import { canonicalUri } from '../../sip/uri.js';
import { readInfoPart } from '../../wire/parcel.js';
import type { Site } from '../site.js';

export const PRESENCE_BODY_TYPES = [MEDIA_TYPE.pidf, MEDIA_TYPE.filter, MEDIA_TYPE.pocSettings];

export interface Asked {
  headers: Headers;
  /** The PSI that was addressed, or within a dialog the Request-URI. */
  psi: string;
  identities: readonly string[];
  expires?: number;
  ifMatch?: string;
  info: McdataInfo;
  /** Its entity is canonical. */
  document?: Presence;
  /** The tuple that a filter selects. */
  selected?: string;
}

/** Throws a SipError or a CodecError if the body cannot be read. */
export function readAsked({ headers, body }: SipRequest, psi: string, identities: readonly string[]): Asked {
  const parts = readParts(headers.get('content-type'), body);
  const [info, pidf, filter] = [MEDIA_TYPE.info, MEDIA_TYPE.pidf, MEDIA_TYPE.filter].map((wanted) =>
    parts.find(({ type }) => type === wanted),
  );
  const document = pidf && readPresence(pidf.body, pidf.charset);
  const expires = headers.get('expires') ?? '';
  return {
    headers,
    psi,
    identities,
    expires: /^\d+$/.test(expires) ? Number(expires) : undefined,
    ifMatch: headers.get('sip-if-match'),
    info: info ? readInfoPart(info) : {},
    document: document && { ...document, entity: canonicalUri(document.entity) },
    selected: filter && readFilter(filter.body, filter.charset),
  };
}

export const given = (...values: (string | undefined)[]): string[] => values.filter((value) => value !== undefined);

function longestId({ identities, ifMatch, info, document, selected }: Asked): number {
  const { clientId, requestUri, callingUserId } = info;
  const inTuples = (document?.tuples ?? []).flatMap(({ id, affiliations }) => [
    id,
    ...affiliations.flatMap(({ group, client }) => given(group, client)),
  ]);
  return given(ifMatch, clientId, requestUri, callingUserId, document?.entity, document?.pId, selected)
    .concat(identities, inTuples)
    .reduce((longest, { length }) => Math.max(longest, length), 0);
}

/** RFC 3261 10.3 and RFC 3903 6: these refusals say what would do. */
const REMEDIES: Record<number, HeaderList> = {
  423: [['Min-Expires', String(FOREVER)]],
  489: [['Allow-Events', 'presence, poc-settings']],
};

export function refuse(site: Site, asked: Asked, machine: MachineName, refusal: Refusal, user?: string): Answer {
  const about = { machine, from: user ?? asked.identities[0], to: asked.info.requestUri ?? asked.psi };
  const { status, headers = [] } = site.refusals.refuse(refusal, about);
  return { status, headers: [...headers, ...(REMEDIES[status] ?? [])] };
}

/** The refusal, if the request fails one of presenceChecks. */
export function check(
  site: Site,
  asked: Asked,
  facts: Pick<PresenceRequest, 'type'> & Partial<PresenceRequest>,
): Answer | undefined {
  const { expires, ifMatch, document, info } = asked;
  const event: PresenceRequest = {
    expires,
    longestId: longestId(asked),
    isFunctionalAlias: document?.isFunctionalAlias === true || /functional-alias/i.test(info.requestType ?? ''),
    hasEntityTag: ifMatch !== undefined,
    hasDocument: document !== undefined,
    usersNamed: [],
    ...facts,
  };
  const refusal = judge('presenceChecks', event);
  return refusal && refuse(site, asked, 'presenceChecks', refusal, facts.user);
}

/** RFC 3903 6 step 6. */
export const published = ({ expires = 0 }: Asked, etag: string): Answer => ({
  status: 200,
  headers: [
    ['SIP-ETag', etag],
    ['Expires', String(expires)],
  ],
});
