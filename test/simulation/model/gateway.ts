/** What the gateway was told is stored gets its answer. The other checks hold a radio to the same as any user. */
import { RADIO } from '../cast.js';
import { wasAccepted, type Evidence } from './evidence.js';

export function checkGateway(evidence: Evidence) {
  const { facts, tally, requests } = evidence;
  for (const said of [...facts.messages, ...facts.notices].filter(({ from }) => from === RADIO)) {
    tally.count('says' in said ? 'notification accepted from a radio' : 'SDS accepted from a radio', wasAccepted(said));
    tally.count('late answer taken by the gateway', said.wasAnsweredOnFeed === true);
    evidence.demand('a pending request is answered')(!said.wasPending || said.wasAnsweredOnFeed, said.key);
  }
  for (const { kind } of requests.filter(({ to }) => to === RADIO)) {
    tally.count(kind === 'message' ? 'SDS taken by the gateway' : 'notification taken by the gateway');
  }
}
