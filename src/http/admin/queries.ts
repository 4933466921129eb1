/** The query parameters of the admin API. */
import { z } from 'zod';
import { machines } from '../../../machines/index.js';
import { AUDIT_FORMATS } from '../../history/audit.js';
import { parseTime } from '../../history/search.js';
import { OUTCOMES } from '../../store/store.js';
import { Problem } from '../problems.js';

const LONGEST_TEXT = 2048;
const LONGEST_WAIT_SECONDS = 60;

const text = z.string('must be given once').trim().max(LONGEST_TEXT, `is longer than ${LONGEST_TEXT} characters`);

function whole(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  const isInRange = (value: string): boolean => /^\d+$/.test(value) && Number(value) >= least && Number(value) <= most;
  return text.refine(isInRange, `must be a whole number, ${range}`).transform(Number);
}

const time = text
  .transform(parseTime)
  .refine((value) => value !== undefined, 'must be milliseconds since 1970, or a time such as 2026-03-01T10:00:00Z');

export const searchQuery = z.strictObject({
  id: text.optional(),
  user: text.optional(),
  group: text.optional(),
  state: text.optional(),
  outcome: z.enum(OUTCOMES, `must be one of ${OUTCOMES.join(', ')}`).optional(),
  since: time.optional(),
  until: time.optional(),
  before: whole(0).optional(),
  limit: whole(1, 500).default(50),
});

export const auditQuery = searchQuery
  .pick({ since: true, until: true })
  .extend({ format: z.enum(AUDIT_FORMATS, `must be ${AUDIT_FORMATS.join(' or ')}`).default('csv') });

export const actionQuery = z.strictObject({ user: text.optional() });

export const groupsQuery = z.strictObject({
  find: text.optional(),
  after: text.optional(),
  limit: whole(1, 500).default(50),
});

export const usersQuery = groupsQuery.extend({
  group: text.optional(),
  away: z
    .enum(['true', 'false'], 'must be true or false')
    .transform((value) => value === 'true')
    .optional(),
});

export const storyQuery = z.strictObject({
  afterSeq: whole(0).default(0),
  limit: whole(0, 1000).default(200),
  atSeq: whole(0).optional(),
  skip: whole(0).optional(),
  user: text.optional(),
});

export const liveStoryQuery = storyQuery.extend({ wait: whole(0, LONGEST_WAIT_SECONDS).default(0) });

export const snapshotsQuery = storyQuery.pick({ atSeq: true });

export const streamQuery = z.strictObject({
  message: text.optional(),
  machine: text
    .transform((names) => names.split(',').map((name) => name.trim()))
    .refine(
      (names) => names.every((name) => Object.hasOwn(machines, name)),
      `must name machines, with commas between: ${Object.keys(machines).join(', ')}`,
    )
    .optional(),
});

/** An empty parameter counts as absent, as a form sends it. */
export function readQuery<Schema extends z.ZodObject>(schema: Schema, query: unknown): z.output<Schema> {
  const result = schema.safeParse(
    Object.fromEntries(Object.entries(query as object).filter(([, value]) => value !== '')),
  );
  if (result.success) return result.data;
  const faults = result.error.issues.map((issue) =>
    issue.code === 'unrecognized_keys'
      ? `"${issue.keys[0]}" is not a parameter of this route; it takes ${Object.keys(schema.shape).join(', ')}`
      : `"${issue.path.join('.')}" ${issue.message}`,
  );
  throw new Problem(400, faults.join('; '));
}
