/** The controlling function's path for raising and cancelling an alert (TS 24.282 16.2.3.1, 16.2.3.2). */
import { hash } from 'node:crypto';
import type { AlertCancelled, AlertRaised } from '../../../machines/alert/facts.js';
import { pack } from '../../engine/format.js';
import { Unavailable, type Submission, type Verdict } from '../../engine/jobs.js';
import { messageKey } from '../../procedures/keys.js';
import type { Answer } from '../../sip/message/message.js';
import type { RecordKey } from '../../store/store.js';
import type { Bodies } from '../../wire/bodies.js';
import type { Context } from '../common/context.js';
import { withInfo } from '../common/outgoing.js';
import type { Affiliations } from '../common/ports.js';
import { groupFacts } from '../controlling/groupFacts.js';
import { unlessDamaged } from '../common/damaged.js';
import { LIST_KEY, standingIn } from '../common/standingAlerts.js';

const MACHINE = 'emergencyAlert';
/** The first finds the standing alert. A later one fails only if another alert of that user is committed meanwhile. */
const MOST_ATTEMPTS = 5;

/** The refusals whose answer tells the client which state it stays in. */
const FOR_LACK_OF_PERMISSION = /^(?:mayNot|groupForbidsAlert|isNotDedicatedGroup)/;

export interface AlertArrival {
  bodies: Bodies;
  hasIcsi: boolean;
  /** The record for a new alert, if the caller names one. With the same one again, it is a repeat. */
  key?: RecordKey;
}

type Raised = Omit<AlertRaised, 'at'>;
type Cancelled = Omit<AlertCancelled, 'at'>;

const isAnswered = (verdict: Verdict | undefined): verdict is Verdict =>
  (verdict?.status ?? verdict?.refusal) !== undefined;

export const freshKey = ({ random }: Context): RecordKey =>
  messageKey({ conversationId: random.uuid(), messageId: random.uuid() });

/** Both the alert's record and the list change in one commit. An earlier alert's key is only found by trying. */
async function raise(context: Context, event: Raised, stored: Omit<Submission, 'input'>): Promise<Verdict> {
  const { engine } = context;
  const { key } = stored;
  let earlier: RecordKey | undefined;
  let replaces: RecordKey | undefined;
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const expected = earlier;
    const verdict = await unlessDamaged(
      engine.submit({
        ...stored,
        alsoHold: replaces ? [LIST_KEY, replaces] : [LIST_KEY],
        input(view) {
          if (view(key).find(MACHINE)) return { instance: MACHINE, event: { ...event, hasSameId: true } };
          earlier = standingIn(view(LIST_KEY), event.alert);
          return earlier === expected
            ? { instance: MACHINE, event: { ...event, list: LIST_KEY, replaces } }
            : undefined;
        },
      }),
    );
    if (!verdict) return engine.submit({ ...stored, input: { instance: MACHINE, event } });
    if (isAnswered(verdict)) return verdict;
    const asRepeat = earlier === undefined ? undefined : await unlessDamaged(putToStanding(context, earlier, event));
    if (isAnswered(asRepeat)) return asRepeat;
    replaces = asRepeat && earlier;
  }
  throw new Unavailable("this user's alert keeps changing");
}

const putToStanding = ({ engine }: Context, key: RecordKey, event: Raised): Promise<Verdict> =>
  engine.submit({
    key,
    input: (view) => (view(key).find(MACHINE)?.matches('standing') ? { instance: MACHINE, event } : undefined),
  });

async function cancel(context: Context, event: Cancelled): Promise<Verdict> {
  let standing: RecordKey | undefined;
  let damaged: RecordKey | undefined;
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const expected = standing;
    const usable = standing === damaged ? undefined : standing;
    const submitted = context.engine.submit({
      key: usable ?? freshKey(context),
      alsoHold: [LIST_KEY],
      input(view) {
        standing = standingIn(view(LIST_KEY), event.alert);
        return standing === expected ? { instance: MACHINE, event: { ...event, list: LIST_KEY } } : undefined;
      },
    });
    const verdict = await (usable ? unlessDamaged(submitted) : submitted);
    if (isAnswered(verdict)) return verdict;
    if (!verdict) damaged = usable;
  }
  throw new Unavailable("this user's alert keeps changing");
}

export async function controlAlert(
  context: Context,
  affiliations: Affiliations,
  { bodies: { info = {}, location, identity }, hasIcsi, key }: AlertArrival,
  controller: string,
): Promise<Answer> {
  const { directory, settings, refusals } = context;
  const { callingUserId: caller = '', requestUri: group = '', clientId, alias } = info;
  const user = directory.user(caller);
  const lookup = group === '' ? ({ kind: 'unknown' } as const) : await directory.group(group);
  const document = lookup.kind === 'found' ? lookup.group : undefined;
  const affiliated = document && (await unlessDamaged(affiliations.of(document, caller)));
  const members = affiliated?.members ?? [...(document?.members.keys() ?? [])];
  const { delivery, retention } = settings.timers;
  const facts = {
    hasIcsi,
    clientId,
    group: groupFacts(lookup, caller, 'sds'),
    members,
    policy: { delivery, retention },
  };

  let verdict: Verdict;
  if (info.alert) {
    const organisation = user ? user.organisation : info.organisation;
    const digest = hash('sha256', pack([alias, location]), 'base64url').slice(0, 22);
    const kept: Bodies = { info: { alias, organisation }, signalling: [], location, identity };
    const event: Raised = {
      type: 'pf.alert',
      ...facts,
      alert: { sender: caller, group, controller, content: digest },
      userMayRaise: user?.raisesAlerts ?? true,
      groupAllowsAlert: document?.members.get(caller)?.mayAlert ?? false,
      dedicatedGroup: user?.alertGroup,
    };
    verdict = await raise(context, event, {
      key: key ?? freshKey(context),
      content: { digest, octets: pack(kept) },
      description: { service: 'alert', sender: caller, target: group, isGroup: true },
      members,
    });
  } else {
    verdict = await cancel(context, {
      type: 'pf.cancel',
      ...facts,
      alert: { sender: info.originatedBy ?? caller, group, controller, content: '' },
      cancellation: { by: caller, alias },
      mayCancel: user?.cancelsAlerts ?? 'any',
    });
  }
  const answer = refusals.answer(verdict, () => ({ machine: MACHINE, from: caller, to: group }));
  if (!FOR_LACK_OF_PERMISSION.test(verdict.refusal?.check ?? '')) return answer;
  return withInfo(answer, { alert: !info.alert });
}
