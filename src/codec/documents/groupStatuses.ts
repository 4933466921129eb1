// The enhanced status values of a group document (TS 24.481 7.2).
import { attributeOf, childrenOf, findAll, textIn, type XmlElement } from '../xml/xml.js';
import type { RuleContext } from './groupRules.js';

export const STATUS_SETTING = {
  allowsStatus: 'mcdata-allow-enhanced-status',
  statuses: 'mcdata-enhanced-status-operational-values',
};

/** In the first language that is given. */
function wordsIn(status: XmlElement, name: string): string | undefined {
  return [...findAll(status, name, 'langText'), ...childrenOf(status, name)].map(textIn).find(Boolean);
}

/** The text of each value, by its ID. */
export function readStatuses(group: XmlElement, note: RuleContext['note']): Map<number, string> | undefined {
  const statuses = new Map<number, string>();
  for (const status of findAll(group, STATUS_SETTING.statuses, 'status')) {
    // TS 24.481 makes the ID an element, and TS 24.282 14.2 an attribute.
    const id = childrenOf(status, 'id').map(textIn)[0] ?? attributeOf(status, 'id') ?? '';
    if (!/^\d+$/.test(id) || Number(id) > 0xffff) note('a <status> without an id from 0 to 65535 is ignored', status);
    else if (statuses.has(Number(id))) note(`status ${id} is listed again; the first entry counts`, status);
    else statuses.set(Number(id), wordsIn(status, 'shortText') ?? wordsIn(status, 'description') ?? id);
  }
  return statuses.size > 0 ? statuses : undefined;
}
