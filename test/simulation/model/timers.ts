/** No timer fires early, twice or never. One is late only just after a crash or a fault of the store. */
import type { Evidence, Journal } from './evidence.js';

const ON_TIME_MS = 5;
/** After a failure the server looks at its deadlines again within a second. */
const RECOVERY_MS = 1000 + ON_TIME_MS;

const NEVER = 'no timer is forgotten';

export function checkTimers(evidence: Evidence) {
  for (const journal of evidence.journals) checkJournal(evidence, journal);
  const { leftOver, messages, settings } = evidence.facts;
  const isEmpty = Object.keys(leftOver).length === 0;
  evidence.demand(NEVER)(isEmpty, `long after retention the store holds ${JSON.stringify(leftOver)}`);
  for (const { key, deletedAt = Infinity } of evidence.journals) {
    if (!messages.some((message) => message.key === key && !message.isPartners)) continue;
    const earliest = (evidence.storedAt(key) ?? 0) + settings.timers.retention;
    evidence.demand('no timer fires early')(deletedAt >= earliest, `${key} was forgotten within retention`);
  }
}

function checkJournal(evidence: Evidence, { key, entries }: Journal) {
  const { tally, facts } = evidence;
  const { TDC1, TDC2, TDP1, gateway, unusedFile } = facts.settings.timers;
  const lengths: Record<string, number | undefined> = { TDC1, TDC2, TDP1, gateway, unusedFile };
  /** By instance: its state, and the timers that it has started. */
  const instances = new Map<string, { state?: string; running: Map<string, number> }>();
  const isPunctual = (dueAt: number, at: number) =>
    at - dueAt <= ON_TIME_MS || evidence.wasTroubled(at - RECOVERY_MS, at);

  for (const { at, instance, event, results } of entries) {
    const fired = /^xstate\.after\.(\w+)/.exec(event.type)?.[1];
    if (fired) {
      const what = `${fired} of ${instance} in ${key}`;
      const dueAt = instances.get(instance)?.running.get(fired);
      instances.get(instance)?.running.delete(fired);
      evidence.demand('no timer fires twice')(dueAt !== undefined, `${what} was not running`);
      evidence.demand('no timer fires early')(at >= (dueAt ?? 0), what);
      evidence.demand(NEVER)(isPunctual(dueAt ?? at, at), `${what} was ${at - dueAt!} ms late`);
      tally.count('TDC1 fired', fired === 'TDC1');
      tally.count('timer fired late, after trouble', at - dueAt! > ON_TIME_MS);
    }
    let current = instance;
    for (const [kind, name, value] of results) {
      if (kind === 'state') current = String(name);
      const known = instances.get(current) ?? { running: new Map<string, number>() };
      instances.set(current, known);
      if (kind === 'state' && known.state !== value) {
        // Leaving a state stops its timers. Retention alone spans several.
        for (const timer of known.running.keys()) if (timer !== 'retention') known.running.delete(timer);
        known.state = String(value);
      } else if (kind === 'timer') {
        const ms = Number(value) - at;
        evidence.demand('a timer has its length')(ms === (lengths[name!] ?? ms), `${name} of ${key} was ${ms} ms`);
        // When the first report is also the last, TDC1 starts and stops in the step that sends the aggregate.
        if (known.state !== 'sent') known.running.set(String(name), Number(value));
      }
    }
  }
  // A record's last step deletes it, and so is in no journal. That step can be retention, and no other timer,
  // but for a recipient's record, which can end from any state.
  if (key.startsWith('recipient:')) return;
  for (const [instance, { running }] of instances) {
    running.delete('retention');
    // A registration outlasts the run.
    running.delete('tokenLifetime');
    evidence.demand(NEVER)(running.size === 0, `${[...running.keys()].join()} of ${instance} in ${key} never fired`);
  }
}
