/** The gateway API as an OpenAPI 3.1 document, made from the schemas that validate its requests. */
import { z } from 'zod';
import * as schemas from '../../roles/iwf/schemas.js';

export const PREFIX = '/iwf/v1';

const COMPONENTS = {
  Message: schemas.messageRequest,
  Alert: schemas.alertRequest,
  Notification: schemas.notificationRequest,
  Acknowledgement: schemas.acknowledgement,
  Settlement: schemas.settlement,
  Health: schemas.healthReport,
  AffiliationChange: schemas.affiliationRequest,
  Affiliations: schemas.affiliations,
  Receipt: schemas.receipt,
  Events: schemas.feedPage,
  Problem: schemas.problem,
};

type Component = keyof typeof COMPONENTS;

const jsonSchemaOf = (schema: z.ZodType): object => ({
  ...z.toJSONSchema(schema, { io: 'input' }),
  $schema: undefined,
});

const content = (name: Component, type = 'application/json'): object => ({
  [type]: { schema: { $ref: `#/components/schemas/${name}` } },
});

const body = (name: Component): object => ({ required: true, content: content(name) });

function problems(own: Record<number, string>): object {
  const all = {
    400: 'The request does not fit its schema',
    401: 'The token is missing or wrong',
    503: 'Try again after Retry-After',
    ...own,
  };
  const problem = content('Problem', 'application/problem+json');
  return Object.fromEntries(
    Object.entries(all).map(([status, description]) => [status, { description, content: problem }]),
  );
}

const SUBMITTED = {
  202: { description: 'Stored, and accepted or still being tried', content: content('Receipt') },
  ...problems({
    403: '`from` is not a radio of this gateway, or the answer was SIP 403',
    404: 'The answer was SIP 404',
    413: 'Too large',
    422: 'Any other SIP refusal',
    429: 'The radio has sent more than `limits.sendsPerMinute` allows',
    502: 'The controlling function failed, or could not be reached in time',
  }),
};

const CURSOR_AHEAD = { 409: 'The cursor would pass over unread events, as after a restore. Read again from 0' };

const AFFILIATED = {
  200: { description: "The user's groups", content: content('Affiliations') },
  ...problems({ 403: '`user` is not a radio of this gateway' }),
};

const inQuery = (shape: Record<string, z.ZodType>): object[] =>
  Object.entries(shape).map(([name, schema]) => ({
    name,
    in: 'query',
    required: !schema.safeParse(undefined).success,
    description: schema.description,
    schema: jsonSchemaOf(schema),
  }));

function paths(): object {
  const lastEventId = {
    name: 'Last-Event-ID',
    in: 'header',
    description: 'Stands for `after`',
    schema: { type: 'string' },
  };
  return {
    '/messages': {
      post: {
        operationId: 'sendMessage',
        summary: 'Send an SDS for an LMR user',
        requestBody: body('Message'),
        responses: { ...SUBMITTED, ...problems({ 409: 'The IDs belong to another message' }) },
      },
    },
    '/alerts': {
      post: {
        operationId: 'sendAlert',
        summary: 'Raise or cancel an emergency alert for an LMR user',
        requestBody: body('Alert'),
        responses: SUBMITTED,
      },
    },
    '/notifications': {
      post: {
        operationId: 'sendNotification',
        summary: 'Report what became of an SDS at an LMR user',
        requestBody: body('Notification'),
        responses: SUBMITTED,
      },
    },
    '/events': {
      get: {
        operationId: 'readEvents',
        summary: 'Read the feed, by long poll or as server-sent events',
        parameters: [...inQuery(schemas.feedQuery.shape), lastEventId],
        responses: {
          200: {
            description: 'In order. In a stream, `id` is the cursor and `data` is one event',
            content: { ...content('Events'), 'text/event-stream': { schema: { type: 'string' } } },
          },
          ...problems(CURSOR_AHEAD),
        },
      },
    },
    '/events/ack': {
      post: {
        operationId: 'acknowledgeEvents',
        summary: 'Take events off the feed',
        requestBody: body('Acknowledgement'),
        responses: { 204: { description: 'Acknowledged' }, ...problems(CURSOR_AHEAD) },
      },
    },
    '/events/settle': {
      post: {
        operationId: 'settleEvent',
        summary: 'Take one event off the feed, as taken or as failed',
        requestBody: body('Settlement'),
        responses: { 204: { description: 'Settled, now or before' }, ...problems(CURSOR_AHEAD) },
      },
    },
    '/health': {
      put: {
        operationId: 'reportHealth',
        summary: 'Say how the link to the radios is',
        requestBody: body('Health'),
        responses: { 204: { description: 'Noted' }, ...problems({}) },
      },
    },
    '/affiliations': {
      get: {
        operationId: 'readAffiliations',
        summary: 'The groups that an LMR user is affiliated to',
        parameters: inQuery(schemas.affiliationQuery.shape),
        responses: AFFILIATED,
      },
      put: {
        operationId: 'setAffiliations',
        summary: 'Affiliate an LMR user to these groups, and to no others',
        requestBody: body('AffiliationChange'),
        responses: AFFILIATED,
      },
    },
    '/openapi.json': {
      get: {
        operationId: 'readDescription',
        summary: 'This document',
        responses: {
          200: { description: 'OpenAPI 3.1', content: { 'application/json': { schema: { type: 'object' } } } },
        },
      },
    },
  };
}

export function openApiDocument(): object {
  return {
    openapi: '3.1.0',
    info: { title: 'MCData IWF gateway API', version: '1' },
    servers: [{ url: PREFIX }],
    security: [{ gatewayToken: [] }],
    paths: paths(),
    components: {
      securitySchemes: {
        gatewayToken: {
          type: 'http',
          scheme: 'bearer',
          description: 'The token of one of `iwf.gateways`, or `iwf.token`',
        },
      },
      schemas: Object.fromEntries(Object.entries(COMPONENTS).map(([name, schema]) => [name, jsonSchemaOf(schema)])),
    },
  };
}
