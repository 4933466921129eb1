import { h, type Child } from '../dom.js';
import { answerOf, failedCheck, type Refusal } from '../refusals.js';
import { foreign, mcdataId, moment, panel, table } from '../widgets.js';

function rowOf(refusal: Refusal): Child[] {
  const { from, to, at } = refusal;
  const parties = [mcdataId(from), to && h('small', {}, 'to ', foreign(to))];
  return [parties, answerOf(refusal), failedCheck(refusal), moment(at)];
}

/** The refused requests that named this message. Nothing if there are none. */
export function refusedPanel(refusals: Refusal[]): Child {
  if (refusals.length === 0) return undefined;
  const list = table('Refused requests', ['From', 'Answer', 'Check that failed', 'When (UTC)'], refusals.map(rowOf));
  return panel('Refused requests about this message', undefined, h('div', { class: 'frame recipients' }, list));
}
