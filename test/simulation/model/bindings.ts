/** The wanderer is sent to at the device that was last authorised, and at none that has logged off. */
import { portOf, WANDERER } from '../cast.js';
import type { Binding } from '../facts.js';
import { wasAccepted, wasRefused, type Evidence } from './evidence.js';

const grantedAt = ({ answers }: Binding) => answers.find(({ status }) => status === 200)?.at ?? Infinity;

/** A repeat or a stray copy takes effect anew. */
const lastActiveAt = ({ at, arrivedAt = [], answers }: Binding, until = Infinity) =>
  Math.max(at, ...[...arrivedAt, ...answers.map((answer) => answer.at)].filter((time) => time <= until));

export function checkBindings(evidence: Evidence) {
  const { facts, tally, requests } = evidence;
  for (const binding of facts.bindings.filter(({ isByCore }) => isByCore)) {
    const isWarned = binding.answers.some(({ status, text }) => status === 200 && text!.includes('\r\nWarning: '));
    evidence.demand('a good request is not refused')(!wasRefused(binding) && !isWarned, `${binding.device}'s REGISTER`);
    tally.count(binding.isOn ? 'authorised by REGISTER' : 'logged off by REGISTER', wasAccepted(binding));
  }
  for (const { callId, tries = [] } of requests.filter(({ to }) => to === WANDERER)) {
    for (const { at, addressee } of tries) {
      const isBound = facts.bindings.some((each) => each.device === addressee && mayStand(evidence, each, at));
      evidence.demand('a request goes only to a bound device')(isBound, `${callId} went to ${addressee}`);
    }
  }
  checkLastAuthorisation(evidence);
}

function mayStand(evidence: Evidence, binding: Binding, time: number) {
  const ends = ({ isOn, device }: Binding) => isOn === (device !== binding.device);
  const hasEnded = (later: Binding) =>
    evidence.isWellAfter(lastActiveAt(binding, time), later.at) && evidence.isWellAfter(grantedAt(later), time);
  return binding.isOn && binding.at <= time && !evidence.facts.bindings.filter(ends).some(hasEnded);
}

/** Once it surely stands, no message runs out of time for want of a device to try. */
function checkLastAuthorisation(evidence: Evidence) {
  const { bindings } = evidence.facts;
  const last = bindings.at(-1);
  if (!last?.isOn || !bindings.every((each) => each === last || evidence.isWellAfter(lastActiveAt(each), last.at)))
    return;
  const tries = evidence.triesTo(WANDERER, portOf(WANDERER));
  for (const { key, to, at, isCancelled } of evidence.failures) {
    if (to !== WANDERER || isCancelled || !evidence.isWellAfter(grantedAt(last), evidence.storedAt(key)!)) continue;
    const wasTried = tries.some((each) => last.at <= each.at && each.at <= at);
    evidence.demand('an authorised user is sent to')(wasTried || evidence.wasTroubled(last.at, at), key);
  }
}
