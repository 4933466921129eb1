/** Whom a radio's message is for. A radio can address only the gateway's own radio, or a talkgroup. */
import type { RadioSubmissionContext, Route } from '../../machines/gateway/radioSubmission.js';
import type { RecordView } from '../engine/record.js';
import { deliveriesIn, MEMORY_MS, submissionsIn, type Station } from './records.js';

const NAMED = /^\s*@(\S+?)[:,]?(?:\s+|$)(.*)$/s;

function wholeText({ parts, total }: RadioSubmissionContext): string {
  const textOf = (index: number): string =>
    parts.find((part) => part.index === index)?.text ?? `[part ${index} of ${total} is missing]`;
  return Array.from({ length: total }, (_, at) => textOf(at + 1))
    .join('')
    .replace(/\p{Surrogate}/gu, '\uFFFD');
}

/** Who last wrote to this radio alone, or was named by it, within the hour. */
function correspondentIn(record: RecordView, now: number): string | undefined {
  const wrote = deliveriesIn(record).map(([, each]) => {
    const { sds, takenAt, next } = each.context;
    return { at: takenAt, id: next > 0 && !sds?.group ? sds?.from : undefined };
  });
  const named = submissionsIn(record).map(([, each]) => {
    const { route, heardAt } = each.context;
    return {
      at: heardAt,
      id: route?.isNamed && !each.matches({ taken: { answered: 'failed' } }) ? route.to : undefined,
    };
  });
  const recent = [...wrote, ...named].filter(({ id, at }) => id !== undefined && now - at < MEMORY_MS);
  return recent.sort((a, b) => a.at - b.at).at(-1)?.id;
}

/** A fault is worded for the person at the radio. */
export function routeOf(
  { gateway, names, driver }: Station,
  record: RecordView,
  message: RadioSubmissionContext,
): Route | { fault: string } {
  const { kind, status, heardAt } = message;
  const { defaultTo } = gateway;
  const talkgroup = gateway.talkgroups.find(([number]) => number === message.talkgroup)?.[1];
  const towards = (id: string, text: string | undefined, isNamed?: boolean): Route | { fault: string } => {
    if (text === '') return { fault: 'the text is empty' };
    if (names.isGroup(id)) return { group: id, text, confirmsAt: 'accepted' };
    return { to: id, text, isNamed, confirmsAt: driver.traits.confirmsAt };
  };

  if (kind !== 'text') {
    const isEmergency = kind === 'emergency';
    const target = isEmergency ? (defaultTo ?? talkgroup ?? gateway.talkgroups[0]?.[1]) : (talkgroup ?? defaultTo);
    const text = isEmergency ? 'EMERGENCY' : gateway.statuses.find(([number]) => number === status)?.[1];
    return target ? towards(target, text) : { fault: 'the gateway has no defaultTo' };
  }
  const text = wholeText(message);
  if (talkgroup) return towards(talkgroup, text);
  const [, name, rest = ''] = NAMED.exec(text) ?? [];
  if (name === undefined) {
    const target = correspondentIn(record, heardAt) ?? defaultTo;
    return target ? towards(target, text) : { fault: 'begin with @name to say who it is for' };
  }
  const id = names.idOf(name);
  return id ? towards(id, rest, true) : { fault: `several are called ${name}: write @name@domain` };
}
