// Bodies in words, for people. The lines hold users' text as it came: whoever shows them must make it safe.
import { decodeMessage, textOf, titleOf } from './binary/binary.js';
import { MEDIA_TYPE } from './constants.js';
import { LAYOUTS } from './binary/elements.js';
import { CodecError } from './error.js';
import { readGroupDocument } from './documents/groupDocument.js';
import { CODEC_LIMITS } from './limits.js';
import { readMcdataInfo } from './documents/mcdataInfo.js';
import type { Payload } from './binary/messages.js';
import { readMetadata } from './documents/metadata.js';
import { readFilter, readPidf } from './documents/pidf.js';
import { readResourceLists } from './documents/resourceLists.js';
import { readXml } from './xml/xml.js';
import { altitudeIn, positionIn, positionText } from './binary/location.js';
import { statusReadings } from './binary/status.js';
import { readLocationInfo } from './documents/locationInfo.js';
import { readAliasPidf } from './documents/aliasPidf.js';

type Row = [label: string, value: string];

const OCTETS_SHOWN = 32;

const TYPE_BY_ROOT = new Map<string, string>([
  ['mcdatainfo', MEDIA_TYPE.info],
  ['resource-lists', MEDIA_TYPE.resourceLists],
  ['location-info', MEDIA_TYPE.location],
  ['presence', MEDIA_TYPE.pidf],
  ['filter-set', MEDIA_TYPE.filter],
  ['poc-settings', MEDIA_TYPE.pocSettings],
  ['group', MEDIA_TYPE.group],
]);

/** The media type of an XML document that came without one, if it is one of MCData's. */
export function xmlTypeOf(bytes: Uint8Array): string | undefined {
  return TYPE_BY_ROOT.get(readXml(bytes, undefined, CODEC_LIMITS.groupDocumentOctets).name);
}

/** Throws a CodecError if the body is not what its type says. */
export function explainBody(type: string, body: Uint8Array, charset?: string): string[] {
  try {
    const rows = rowsOf(type, body, charset);
    const width = rows.reduce((widest, [label]) => Math.max(widest, label.length), 0);
    return rows.map(([label, value]) => `${label.padEnd(width)}  ${value}`);
  } catch (error) {
    if (error instanceof CodecError && error.kind === 'protected') return [error.message];
    throw error;
  }
}

function rowsOf(type: string, body: Uint8Array, charset: string | undefined): Row[] {
  switch (type) {
    case MEDIA_TYPE.signalling:
    case MEDIA_TYPE.payload:
      return messageRows(body);
    case MEDIA_TYPE.info:
      return infoRows(body, charset);
    case MEDIA_TYPE.resourceLists:
      return readResourceLists(body, charset).map((uri) => ['Entry', uri]);
    case MEDIA_TYPE.pidf:
      return presenceRows(body, charset);
    case MEDIA_TYPE.location: {
      const position = readLocationInfo(body, charset);
      return labelled({ Position: position ? positionText(position) : 'none that can be read' });
    }
    case MEDIA_TYPE.filter:
      return labelled({ Selects: readFilter(body, charset) ?? 'no single tuple' });
    case MEDIA_TYPE.group:
      return groupRows(body);
    default:
      return labelled({ Content: quotedText({ contentType: 'TEXT', data: body }) ?? inHex(body) });
  }
}

/** A row for each value that is there. */
function labelled(values: Record<string, string | number | boolean | undefined>): Row[] {
  return Object.entries(values).flatMap(([label, value]): Row[] => (value === undefined ? [] : [[label, show(value)]]));
}

function messageRows(body: Uint8Array): Row[] {
  const message = decodeMessage(body);
  const fields: Record<string, unknown> = { ...message };
  const elements = LAYOUTS.filter(({ type }) => type === message.type).flatMap(({ mandatory, optional }) => [
    ...mandatory,
    ...optional,
  ]);
  const rows = elements.flatMap(({ name, field }): Row[] => {
    const value = fields[field];
    if (field === 'dateTime') return [[name, timeOf((value as number) * 1000)]];
    return [value ?? []].flat().map((each) => [name, show(each)]);
  });
  const metadata = message.type === 'FD_SIGNALLING_PAYLOAD' ? metadataRows(message.metadata ?? '') : [];
  return [['Message type', titleOf(message)], ...rows, ...metadata];
}

function metadataRows(text: string): Row[] {
  const { name, size, type, hash, description, availableUntil } = readMetadata(text);
  return labelled({
    'File name': name,
    'File size': size,
    'File type': type,
    'File hash': hash,
    'File description': description,
    'File available until': availableUntil === undefined ? undefined : timeOf(availableUntil),
  });
}

function infoRows(body: Uint8Array, charset: string | undefined): Row[] {
  const info = readMcdataInfo(body, charset);
  return labelled({
    // This output gets pasted into reports.
    'Access token': info.accessToken && '(not shown)',
    'Request type': info.requestType,
    'Request URI': info.requestUri,
    'Calling user': info.callingUserId,
    'Called party': info.calledPartyId,
    'Calling group': info.callingGroupId,
    'Client ID': info.clientId,
    'Controller PSI': info.controllerPsi,
    'Multiple devices': info.multipleDevices,
    'Emergency alert': info.alert,
    'Originated by': info.originatedBy,
    'Alert received': info.alertReceived,
    Organisation: info.organisation,
    'Functional alias': info.alias,
    'Called alias': info.calledAlias,
    'Call to an alias': info.isToAlias,
    'Requested priority': info.requestedPriority,
    'Used priority': info.usedPriority,
    'Participant criteria': info.criteria,
    'Other elements': info.other && Object.values(info.other).join(''),
  });
}

function presenceRows(body: Uint8Array, charset: string | undefined): Row[] {
  const { entity, pId, isFunctionalAlias, tuples } = readPidf(body, charset);
  if (isFunctionalAlias) return aliasRows(body, charset);
  return [
    ...labelled({ About: 'affiliations', Entity: entity, 'p-id': pId }),
    ...tuples.flatMap(({ id, affiliations }): Row[] => [
      ['Tuple', id],
      ...affiliations.map((each): Row => ['  Affiliation', Object.entries(each).flat().join(' ')]),
    ]),
  ];
}

function aliasRows(body: Uint8Array, charset: string | undefined): Row[] {
  const { entity, pId, tuples } = readAliasPidf(body, charset);
  return [
    ...labelled({ About: 'functional aliases', Entity: entity, 'p-id-fa': pId }),
    ...tuples.flatMap(({ id, aliases, takeOver }): Row[] => [
      ['Tuple', id],
      ...aliases.map((each): Row => ['  Alias', Object.values(each).filter(Boolean).join(' ')]),
      ...labelled({ '  Take over': takeOver || undefined }),
    ]),
  ];
}

function groupRows(body: Uint8Array): Row[] {
  const group = readGroupDocument(body, (uri) => uri);
  const members = [...group.members].map(([id, { mayTransmit, maxRequestSize }]): Row => {
    const limit = maxRequestSize === undefined ? '' : ` up to ${maxRequestSize} octets`;
    return ['Member', `${id} (${mayTransmit ? `may send${limit}` : 'only receives'})`];
  });
  return [
    ...labelled({
      Group: group.id,
      Name: group.name,
      Disabled: group.disabled,
      'Preconfigured use only': group.preconfiguredOnly,
      SDS: group.allowsSds && group.supportsSds,
      FD: group.allowsFd && group.supportsFd,
      'Largest SDS': group.maxSdsSize,
      'Largest file': group.maxFdSize,
      'Largest automatic download': group.maxAutoReceiveSize,
    }),
    ...members,
    ...[...(group.statuses ?? [])].map(([id, text]): Row => ['Status', `${id} "${text}"`]),
    ...group.notes.map((note): Row => ['Note', note]),
  ];
}

function show(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value !== 'object') return `${value as string | number}`;
  if (ArrayBuffer.isView(value)) return inHex(value as Uint8Array);
  const payload = value as Payload | { contentType: 'URI'; data: Uint8Array };
  const text = quotedText(payload.contentType === 'URI' ? { ...payload, contentType: 'TEXT' } : payload);
  const meaning = payload.contentType === 'URI' ? undefined : meaningOf(payload);
  return `${payload.contentType} ${text ?? inHex(payload.data)}${meaning ? `: ${meaning}` : ''}`;
}

function meaningOf(payload: Payload): string | undefined {
  if (payload.contentType === 'ENHANCED_STATUS')
    return statusReadings(payload.data)
      .map((id) => `status ${id}`)
      .join(', or else ');
  const [position, altitude] = [positionIn([payload]), altitudeIn([payload])];
  return position ? positionText(position) : altitude?.toString().concat(' m');
}

function quotedText(payload: Payload): string | undefined {
  const text = textOf(payload);
  return text === undefined ? undefined : `"${text}"`;
}

function inHex(bytes: Uint8Array): string {
  const hex = Buffer.from(bytes.subarray(0, OCTETS_SHOWN)).toString('hex');
  return `${hex}${bytes.length > OCTETS_SHOWN ? '...' : ''} (${bytes.length} octets)`;
}

function timeOf(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace('.000', '');
}
