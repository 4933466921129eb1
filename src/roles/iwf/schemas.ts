/** The JSON of the gateway API. These schemas validate the requests, type the replies, and make the OpenAPI document. */
import { z } from 'zod';
import { AFFILIATION_LIMITS } from '../../../machines/affiliation/facts.js';
import {
  APPLICATION_ID_TYPES,
  CONTENT_TYPES,
  SDS_DISPOSITION_REQUESTS,
  SDS_DISPOSITIONS,
} from '../../codec/binary/messages.js';
import { canonicalUri, isUri } from '../../sip/message/uri.js';

export const GATEWAY_LIMITS = {
  idCharacters: AFFILIATION_LIMITS.idCharacters,
  /** The count is one octet (TS 24.282 15.2.12). */
  payloads: 255,
  groups: AFFILIATION_LIMITS.groupsPerClient,
  pageEvents: 500,
  /** A page ends with the event that takes its content past this. */
  pageOctets: 1024 * 1024,
  waitSeconds: 60,
  /** One gateway's long polls and event streams together, on one node. */
  readers: 64,
  reasonCharacters: 300,
} as const;

const mcdataId = z
  .string()
  .max(GATEWAY_LIMITS.idCharacters)
  .refine(isUri, 'expected a URI with its scheme, such as sip:radio-7@lmr.example')
  .overwrite(canonicalUri);

const uuid = z.guid('expected a UUID, such as 3f2b8c1e-7a54-4d09-9b6e-0c1d2e3f4a5b').toLowerCase();
const ids = { conversationId: uuid, messageId: uuid };
const cursor = z.int().min(0);
const octets = z.base64('expected base64');
const disposition = z.enum(SDS_DISPOSITIONS);
const dateTime = z.string().describe("ISO 8601, by the sender's clock");

const payload = z.strictObject({ contentType: z.enum(CONTENT_TYPES), data: octets });

const reason = z.string().min(1).max(GATEWAY_LIMITS.reasonCharacters);
const status = z.int().min(0).max(0xffff).describe('An ENHANCED_STATUS payload, as its number');
const position = z
  .strictObject({
    latitude: z.number().min(-90).max(90),
    longitude: z.number().min(-180).max(180),
    altitude: z.number().min(-32_767).max(32_767).optional().describe('Metres'),
  })
  .describe('A LOCATION payload, in degrees of WGS 84');

const signalled = {
  disposition: z.enum(SDS_DISPOSITION_REQUESTS).optional().describe('What each recipient is asked to report'),
  inReplyTo: uuid.optional().describe('The Message ID that this answers'),
  applicationId: z.int().min(0).max(255).optional(),
  extendedApplicationId: z.strictObject({ contentType: z.enum(APPLICATION_ID_TYPES), data: octets }).optional(),
};

export const messageRequest = z
  .strictObject({
    from: mcdataId.describe('A user homed in the IWF'),
    to: mcdataId.optional().describe('The recipient. Give this or `group`'),
    group: mcdataId.optional(),
    text: z
      .string()
      .min(1)
      .refine((text) => !/\p{Surrogate}/u.test(text), 'half of a surrogate pair is not text')
      .optional()
      .describe('Give `payloads`, or any of `text`, `status` and `position`'),
    status: status.optional(),
    position: position.optional(),
    payloads: z.array(payload).min(1).max(GATEWAY_LIMITS.payloads).optional(),
    ...signalled,
    conversationId: uuid.optional().describe('Derived from `messageId` when absent'),
    messageId: uuid.optional().describe('Give one, and the request can be repeated safely'),
  })
  .refine(({ to, group }) => (to === undefined) !== (group === undefined), 'give either "to" or "group"')
  .refine(
    ({ text, status, position, payloads }) => ((text ?? status ?? position) === undefined) !== (payloads === undefined),
    'give either "text" or "payloads"; "status" and "position" may stand beside "text", or for it',
  )
  .refine(
    ({ applicationId, extendedApplicationId }) => applicationId === undefined || extendedApplicationId === undefined,
    'give at most one of "applicationId" and "extendedApplicationId"',
  );

export const alertRequest = z.strictObject({
  from: mcdataId.describe('A user homed in the IWF'),
  group: mcdataId.optional().describe("Default: the radio's `alertGroup`, or else its first group"),
  cancel: z.boolean().optional().describe("True ends the radio's alert"),
  position: position.optional().catch(undefined).describe('One that cannot be read is left out'),
  messageId: uuid.optional().describe('Give one, and the request can be repeated safely'),
});

export const notificationRequest = z.strictObject({
  from: mcdataId.describe('The user homed in the IWF who received the SDS'),
  ...ids,
  disposition,
  reason: reason.optional().describe("Why, for the message's history"),
});

export const acknowledgement = z.strictObject({ cursor: cursor.describe('This event and all before it are taken') });

export const settlement = z.strictObject({
  cursor: cursor.describe('This one event is taken off the feed'),
  failure: reason.optional().describe('Why the SDS cannot be delivered. Its sender gets UNDELIVERED'),
});

export const healthReport = z.strictObject({
  link: z.enum(['up', 'down', 'stopped']).describe('Whether the gateway can reach its radios. `stopped` as it ends'),
  detail: reason.optional().describe('The cause, or what is attached'),
  transfers: z.int().min(0).optional().describe('Messages that it has taken and not finished with'),
});

export const affiliationQuery = z.strictObject({ user: mcdataId.describe('A user homed in the IWF') });

export const affiliationRequest = affiliationQuery.extend({
  groups: z.array(mcdataId).max(GATEWAY_LIMITS.groups).describe("All the user's groups, in place of those before"),
});

export const affiliations = z.object({
  groups: z.array(
    z.object({
      group: z.string(),
      status: z
        .enum(['affiliated', 'affiliating', 'refused'])
        .describe("`affiliating`: the group's owner has yet to answer. `refused` is only in the reply to a change"),
    }),
  ),
});

export const feedQuery = z.strictObject({
  after: z.coerce
    .number()
    .int()
    .min(0)
    .default(0)
    .describe('The last cursor that the gateway has dealt with. That event and all before it are acknowledged'),
  acknowledge: z
    .enum(['true', 'false'])
    .default('true')
    .describe('With `false`, `after` acknowledges nothing, and events are settled one by one'),
  wait: z.coerce
    .number()
    .min(0)
    .default(0)
    .describe(`Seconds to wait for an event. More than ${GATEWAY_LIMITS.waitSeconds} counts as that`),
  limit: z.coerce
    .number()
    .int()
    .min(1)
    .default(100)
    .describe(`Most events in the reply. More than ${GATEWAY_LIMITS.pageEvents} counts as that`),
});

const answered = {
  sipStatus: z.int().optional().describe("The controlling function's final answer"),
  warning: z.string().optional().describe('The Warning of a refusal, or else its reason phrase'),
};

export const receipt = z.object({
  ...ids,
  outcome: z
    .enum(['accepted', 'pending'])
    .describe('`pending`: it is stored and being tried, and an `answer` event will follow'),
  sipStatus: answered.sipStatus,
});

const sdsEvent = z.object({
  cursor,
  type: z.literal('sds'),
  from: z.string(),
  to: z.string().describe('The LMR user. A group SDS comes once for each, unless it has `talkgroup`'),
  group: z.string().optional(),
  talkgroup: z
    .int()
    .optional()
    .describe("The group's number in the gateway's `talkgroups`. It comes once for them all"),
  ...ids,
  dateTime,
  text: z.string().optional().describe('The payloads that are text, one a line'),
  status: status.optional(),
  position: position.optional(),
  payloads: z.array(payload).optional().describe('Every payload that can be read, the text too'),
  protectedPayload: octets.optional().describe('The whole DATA PAYLOAD message, when any of it is encrypted'),
  keys: z.array(octets).optional().describe('MIKEY messages that came with it'),
  ...signalled,
  disposition: signalled.disposition.describe('What this radio is to report'),
});

const notificationEvent = z.object({
  cursor,
  type: z.literal('notification'),
  from: z.string().optional().describe('Absent when an aggregate does not say who reported'),
  to: z.string().describe('The LMR user who sent the SDS'),
  group: z.string().optional(),
  ...ids,
  dateTime,
  disposition,
});

const answerEvent = z.object({
  cursor,
  type: z.literal('answer'),
  to: z.string().describe('The LMR user whose request was pending'),
  ...ids,
  disposition: disposition.optional().describe('Present when that request was a notification'),
  outcome: z.enum(['accepted', 'refused']),
  ...answered,
});

const alertEvent = z.object({
  cursor,
  type: z.literal('alert'),
  from: z.string().describe('The user who is in an emergency'),
  to: z.string().describe('The LMR user. An alert comes once for each'),
  group: z.string(),
  ...ids,
  cancelled: z.boolean().describe('True when the alert has ended'),
  position: position.optional(),
});

export const feedEvent = z.discriminatedUnion('type', [alertEvent, sdsEvent, notificationEvent, answerEvent]);

export const feedPage = z.object({ events: z.array(feedEvent) });

export const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  ...answered,
  conversationId: uuid.optional(),
  messageId: uuid.optional(),
});

export type MessageRequest = z.output<typeof messageRequest>;
export type AlertRequest = z.output<typeof alertRequest>;
export type NotificationRequest = z.output<typeof notificationRequest>;
export type Settlement = z.output<typeof settlement>;
export type HealthReport = z.output<typeof healthReport>;
export type FeedEvent = z.output<typeof feedEvent>;
export type SdsEvent = z.output<typeof sdsEvent>;
export type AffiliationRequest = z.output<typeof affiliationRequest>;
export type Affiliations = z.output<typeof affiliations>;
export type Accepted = z.output<typeof receipt>;
export type Ids = Pick<NotificationRequest, 'conversationId' | 'messageId'>;

/** How a send or a notification stands. */
export type Receipt =
  Accepted | (Ids & { outcome: 'refused'; sipStatus: number; warning?: string; retryAfter?: number });
