import { h, type Child } from '../dom.js';
import { answerOf, failedCheck, type Refusal } from '../refusals.js';
import { foreign, moment, panel, table } from '../widgets.js';

/** The refused requests that named this message. Nothing if there are none. */
export function refusedPanel(refusals: Refusal[]): Child {
  if (refusals.length === 0) return undefined;
  const rows = refusals.map((each) => [foreign(each.from), answerOf(each), failedCheck(each), moment(each.at)]);
  const list = table('Refused requests', ['From', 'Answer', 'Check that failed', 'When (UTC)'], rows);
  return panel('Refused requests about this message', undefined, h('div', { class: 'frame recipients' }, list));
}
