/** Reads a PUBLISH or SUBSCRIBE, and builds the answers that all of them share. */
import type { MachineName } from '../../../machines/index.js';
import { FOREVER } from '../../../machines/affiliation/facts.js';
import type { PresenceRequest } from '../../../machines/affiliation/presenceChecks.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import type { McdataInfo } from '../../codec/documents/mcdataInfo.js';
import { readFilter, readPidf, type Pidf } from '../../codec/documents/pidf.js';
import { checkOnly } from '../../procedures/current.js';
import type { Answer, HeaderList, Headers, SipRequest } from '../../sip/message/message.js';
import { readParts } from '../../sip/message/mime.js';
import { readInfoPart } from '../../wire/bodies.js';
import type { Context } from '../common/context.js';
import { readAliasPidf, type AliasPidf } from '../../codec/documents/aliasPidf.js';

/** The client's own REGISTER, or its answer, inside a third-party REGISTER. */
export const EMBEDDED_SIP = 'message/sip';

export const AFFILIATION_BODY_TYPES = [
  MEDIA_TYPE.pidf,
  MEDIA_TYPE.filter,
  MEDIA_TYPE.pocSettings,
  EMBEDDED_SIP,
  'application/3gpp-ims+xml',
];

export interface Asked {
  headers: Headers;
  /** The PSI that was addressed, or within a dialog the Request-URI. */
  psi: string;
  identities: readonly string[];
  expires?: number;
  ifMatch?: string;
  info: McdataInfo;
  /** Its entity is canonical. */
  document?: Pidf;
  /** The same document, if it is about functional aliases. */
  aliasDocument?: AliasPidf;
  /** The tuple that a filter selects. */
  selected?: string;
}

/** Throws a SipError or a CodecError if the body cannot be read. */
export function readAsked(
  { directory }: Context,
  { headers, body }: SipRequest,
  psi: string,
  identities: readonly string[],
): Asked {
  const parts = readParts(headers.get('content-type'), body);
  const [info, pidf, filter] = [MEDIA_TYPE.info, MEDIA_TYPE.pidf, MEDIA_TYPE.filter].map((wanted) =>
    parts.find(({ type }) => type === wanted),
  );
  const document = pidf && readPidf(pidf.body, pidf.charset);
  const expires = headers.get('expires') ?? '';
  return {
    headers,
    psi,
    identities,
    expires: /^\d+$/.test(expires) ? Number(expires) : undefined,
    ifMatch: headers.get('sip-if-match'),
    info: info ? readInfoPart(info, directory.spelling) : {},
    document: document && { ...document, entity: directory.spelling(document.entity) },
    aliasDocument: pidf && document?.isFunctionalAlias ? readAliasPidf(pidf.body, pidf.charset) : undefined,
    selected: filter && readFilter(filter.body, filter.charset),
  };
}

export const given = (...values: (string | undefined)[]): string[] => values.filter((value) => value !== undefined);

export const isAboutAliases = ({ aliasDocument, info }: Asked): boolean =>
  aliasDocument !== undefined || /functional-alias|^fa-/i.test(info.requestType ?? '');

function longestId({ identities, ifMatch, info, document, aliasDocument, selected }: Asked): number {
  const aliases =
    aliasDocument?.tuples.flatMap((tuple) => tuple.aliases.map((each) => each.functionalAliasID ?? '')) ?? [];
  const { clientId, requestUri, callingUserId } = info;
  const inTuples = (document?.tuples ?? []).flatMap(({ id, affiliations }) => [
    id,
    ...affiliations.flatMap(({ group, client }) => given(group, client)),
  ]);
  return given(ifMatch, clientId, requestUri, callingUserId, document?.entity, document?.pId, selected)
    .concat(identities, inTuples, aliases, aliasDocument?.pId ?? [])
    .reduce((longest, { length }) => Math.max(longest, length), 0);
}

/** RFC 3261 10.3 and RFC 3903 6: these refusals carry a header that says what would be accepted. */
const HEADERS_BY_STATUS: Record<number, HeaderList> = {
  423: [['Min-Expires', String(FOREVER)]],
  489: [['Allow-Events', 'presence, poc-settings']],
};

export function refuse(context: Context, asked: Asked, machine: MachineName, refusal: Refusal, user?: string): Answer {
  const about = { machine, from: user ?? asked.identities[0], to: asked.info.requestUri ?? asked.psi };
  const { status, headers = [] } = context.refusals.refuse(refusal, about);
  return { status, headers: [...headers, ...(HEADERS_BY_STATUS[status] ?? [])] };
}

/** The refusal, if the request fails one of presenceChecks. */
export function check(
  context: Context,
  asked: Asked,
  facts: Pick<PresenceRequest, 'type'> & Partial<PresenceRequest>,
): Answer | undefined {
  const { expires, ifMatch, document } = asked;
  const event: PresenceRequest = {
    expires,
    longestId: longestId(asked),
    isFunctionalAlias: isAboutAliases(asked),
    hasEntityTag: ifMatch !== undefined,
    hasDocument: document !== undefined,
    usersNamed: [],
    ...facts,
  };
  const refusal = checkOnly('presenceChecks', event);
  return refusal && refuse(context, asked, 'presenceChecks', refusal, facts.user);
}

/** RFC 3903 6 step 6. */
export const published = ({ expires = 0 }: Pick<Asked, 'expires'>, etag: string): Answer => ({
  status: 200,
  headers: [
    ['SIP-ETag', etag],
    ['Expires', String(expires)],
  ],
});
