/** What the paths of an SDS and an FD request share: who sends it to whom, and handing it to its machine. */
import type { RequestArrived } from '../../../machines/controlling/facts.js';
import type { Verdict } from '../../engine/jobs.js';
import type { RecordView } from '../../engine/record.js';
import { checkOnly } from '../../procedures/current.js';
import { messageKey } from '../../procedures/keys.js';
import type { Answer } from '../../sip/message/message.js';
import type { RecordKey } from '../../store/store.js';
import { planeOf } from '../../wire/bodies.js';
import { hasExpectedBodies, isToGroup, type IncomingRequest } from '../../wire/incoming.js';
import { contentOf } from '../common/content.js';
import type { Context } from '../common/context.js';
import { withInfo } from '../common/outgoing.js';
import type { Affiliations, Bindings, StoredFiles } from '../common/ports.js';
import { affiliatedGroup } from './groupFacts.js';
import type { Policies } from './policy.js';
import { aliasNamed } from '../../directory/aliases.js';
import { holderToCall } from '../common/aliasHolders.js';
import { adHocGroup, isAdHoc } from './adHoc.js';

export interface ControllingParts {
  context: Context;
  bindings: Bindings;
  affiliations: Affiliations;
  files: StoredFiles;
  policies: Policies;
}

export const RELAY_OF = { sds: 'sdsRelay', fd: 'fileAvailability' } as const;
const OTHER_RELAY = { sds: 'fileAvailability', fd: 'sdsRelay' } as const;

interface ServicePath {
  /** The records, besides the message's own, that the facts come from. */
  alsoHold?: RecordKey[];
  /** `view` is absent for a request without signalling, which has no record. */
  factsFor(
    parties: { sender: string; target: string },
    view?: (key: RecordKey) => RecordView,
  ): Pick<RequestArrived, 'size' | 'limits' | 'file'>;
}

export async function relayRequest(
  { context, bindings, affiliations, policies }: ControllingParts,
  incoming: IncomingRequest,
  psi: string,
  path: ServicePath,
): Promise<Answer> {
  const { service, info, messages, media, live } = incoming;
  const [signalling] = messages;
  const machine = RELAY_OF[service];
  const sender = info?.callingUserId ?? '';
  const adHoc = isAdHoc(incoming) ? await adHocGroup(context, incoming) : undefined;
  const groupId = adHoc?.id ?? (isToGroup(incoming) ? (info?.requestUri ?? info?.callingGroupId ?? '') : undefined);
  const asker = { user: sender, service, clientId: info?.clientId };
  const group = adHoc
    ? { members: adHoc.members, facts: undefined }
    : groupId === undefined
      ? undefined
      : await affiliatedGroup(context, affiliations, groupId, asker);
  const addressees = group?.members ?? incoming.addressees ?? [];
  const target = groupId ?? addressees[0] ?? '';
  const isToAlias = !group && (info?.isToAlias === true || aliasNamed(context.directory, target) !== undefined);
  const calledAlias = isToAlias ? { holder: await holderToCall(context, bindings, target, sender) } : undefined;
  const content = contentOf(incoming, adHoc?.calledAliases);
  const { dispositionRequest, conversationId, messageId } = signalling ?? {};

  const eventFor = (areIdsTaken: boolean, view?: (key: RecordKey) => RecordView): Omit<RequestArrived, 'at'> => ({
    type: 'pf.request',
    hasExpectedBodies: hasExpectedBodies(incoming),
    requestType: info?.requestType,
    message: {
      service,
      sender,
      group: groupId,
      controller: psi,
      content: content.digest,
      ...planeOf(incoming),
      dispositionRequest,
    },
    addressees,
    group: group?.facts,
    adHoc: adHoc?.facts,
    calledAlias,
    areIdsTaken,
    isRecipientFull: (!group && context.engine.isFull(target)) || undefined,
    steps: live?.steps,
    // In a session, notifications are not aggregated.
    policy: group && media?.session === undefined ? policies.group : policies.oneToOne,
    ...path.factsFor({ sender, target }, view),
  });

  let verdict: Verdict;
  if (live?.isInvitation) {
    // Nothing is kept until the content has come.
    verdict = { status: 200, refusal: checkOnly(machine, eventFor(false)) };
  } else if (signalling) {
    const key = messageKey(signalling);
    verdict = await context.engine.submit({
      key,
      alsoHold: path.alsoHold,
      input: (view) => ({
        instance: machine,
        event: eventFor(view(key).find(OTHER_RELAY[service]) !== undefined, view),
      }),
      content,
      description: { service, sender, target, isGroup: group !== undefined },
      members: group?.members,
    });
  } else {
    // Without signalling it has no IDs, and so no record. The machine still says why it fails.
    verdict = { refusal: checkOnly(machine, eventFor(false)) };
  }
  if (verdict.refusal?.status === 300) return withInfo({ status: 300 }, { requestUri: calledAlias?.holder });
  const answer = context.refusals.answer(verdict, () => ({
    machine,
    conversationId,
    messageId,
    from: sender,
    to: target,
  }));
  return adHoc && !verdict.refusal ? withInfo(answer, { callingGroupId: adHoc.id }) : answer;
}
