import type { Engine } from '../engine/engine.js';
import type { CommittedStep } from '../engine/jobs.js';
import { idsOf } from '../procedures/keys.js';
import { machineOf, stateOf } from '../engine/statechart.js';
import type { Log, LogFields } from '../platform/log.js';

function fieldsOf({ key, seq, step: { input, instances, status } }: CommittedStep): LogFields {
  const { instance, event } = input;
  const snapshot = instances.get(instance);
  const machine = machineOf(instance);
  const ids = idsOf(key);
  return {
    messageId: ids?.messageId,
    conversationId: ids?.conversationId,
    key: ids ? undefined : key,
    seq,
    machine,
    instance: instance === machine ? undefined : instance,
    event: event.type,
    state: snapshot && stateOf(snapshot),
    status,
  };
}

/** One line for each committed step. It names the event and never holds its facts. */
export function logSteps(engine: Engine, log: Log, level: string): void {
  const logsEveryStep = level === 'debug' || level === 'info';
  engine.on('step', (committed) => {
    if (logsEveryStep) log.info(fieldsOf(committed), 'step');
    for (const [instance, snapshot] of committed.step.instances) {
      if (snapshot.value !== 'abandoned' || machineOf(instance) !== 'deliveryRetry') continue;
      const { failure } = snapshot.context as { failure: { status: number; reason: string; delivery: { to: string } } };
      const { status, reason, delivery } = failure;
      log.warn({ ...fieldsOf(committed), to: delivery.to, status, reason }, 'gave up on a request');
    }
  });
  if (level === 'debug')
    engine.on('unhandled', (committed) => log.debug(fieldsOf(committed), 'no state took the event'));
  engine.on('setAside', ({ key, reason }) =>
    log.error({ key, ...idsOf(key), reason, remedy: 'mcdata repair' }, 'a damaged record was set aside'),
  );
}
