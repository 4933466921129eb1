/** The adapter of `sdsSession`. */
import { createActor } from 'xstate';
import { isPassing } from '../../../machines/delivery/failures.js';
import { sdsSession, type SessionEvent } from '../../../machines/mediaPlane/sdsSession.js';
import { messageOf } from '../../platform/errors.js';
import type { Answer } from '../../sip/message/message.js';
import { actorClock } from '../../wire/actorClock.js';
import type { McdataRequest } from '../../wire/bodies.js';
import type { IncomingRequest } from '../../wire/incoming.js';
import type { Context } from '../common/context.js';
import { outcomeOf, sendRequest } from '../common/outgoing.js';
import type { Affiliations } from '../common/ports.js';
import { affiliatedGroup } from '../controlling/groupFacts.js';
import type { Terminating } from '../participating/terminating.js';
import type { Communication } from './communication.js';

export interface SessionParts {
  context: Context;
  affiliations: Affiliations;
  terminating: Terminating;
}

/** 9.2.4.4.3. */
async function invite(
  { context, terminating }: SessionParts,
  incoming: IncomingRequest,
  { parties }: Communication,
  to: string,
): Promise<Answer> {
  const { caller: callingUserId, group: callingGroupId, controller } = parties;
  const info = {
    ...incoming.info,
    clientId: undefined,
    requestUri: to,
    callingUserId,
    callingGroupId,
    controllerPsi: controller,
  };
  const request: McdataRequest = { ...incoming, info, addressees: undefined };
  const attempt = { callId: context.random.uuid(), attempt: 1 };
  const partner = context.directory.partnerOf(to);
  if (partner)
    return sendRequest(context, request, { from: controller, to: partner.terminating, hop: partner.nextHop }, attempt);
  return terminating.deliver(request, { isMessage: true, ids: {}, isFromOwnController: true }, attempt);
}

/** TS 24.282 9.2.4.4.4. Resolves to the answer for the caller. */
export async function controlSession(
  parts: SessionParts,
  incoming: IncomingRequest,
  communication: Communication,
): Promise<Answer> {
  const { context, affiliations } = parts;
  const { clock, directory, refusals, log } = context;
  const { caller, callee, group: groupId } = communication.parties;
  const lookUp = (id: string): ReturnType<typeof affiliatedGroup> =>
    affiliatedGroup(context, affiliations, id, { user: caller, service: 'sds', clientId: incoming.info?.clientId });
  const group = groupId === undefined ? undefined : await lookUp(groupId);
  if (communication.members.size === 0) return { status: 487 };

  const actor = createActor(sdsSession, { clock: actorClock(clock) });
  const tell = (event: SessionEvent): void => void (actor.getSnapshot().status === 'active' && actor.send(event));
  const failed = (error: unknown): Answer => {
    log.warn({ cause: messageOf(error) }, 'a step of an SDS session failed');
    return { status: 500 };
  };
  let failure: Answer = { status: 480 };

  async function bringIn(user: string): Promise<void> {
    const answer = await invite(parts, incoming, communication, user).catch(failed);
    if (answer.status < 300) return tell({ type: 'party.joined', user });
    failure = answer;
    tell({ type: 'party.failed', user, awayAt: isPassing(outcomeOf(answer)) ? clock.elapsed() : undefined });
  }

  async function listMembers(): Promise<void> {
    const { facts, members } = await lookUp(groupId ?? '');
    if (facts.documentStatus === 200) tell({ type: 'members.listed', at: clock.elapsed(), members });
  }

  communication.onLeft = ({ user = '' }, wasOpen) => {
    const left = [...communication.members];
    const hasLeft = (wasOpen || user === caller) && !left.some((member) => member.user === user && member.leg.isOpen);
    if (hasLeft || left.length === 0) tell({ type: 'party.left', user, legsLeft: left.length });
  };
  actor.on('invite', ({ users }) => users.forEach((user) => void bringIn(user)));
  actor.on('listMembers', () => void listMembers().catch(failed));
  actor.on('drop', ({ users }) => {
    for (const { user = '', leg } of communication.members)
      if (users.includes(user)) leg.end('the user has left the group');
  });
  return new Promise((resolve) => {
    actor.on('refuse', ({ refusal }) =>
      resolve(refusals.refuse(refusal, { machine: 'sdsSession', from: caller, to: groupId ?? callee })),
    );
    actor.on('relayFailure', () => resolve(failure));
    actor.on('accept', () => resolve({ status: 200 }));
    actor.on('release', () => resolve({ status: 487 }));
    actor.subscribe({ complete: () => communication.end() });
    actor.start().send({
      type: 'pf.invite',
      caller,
      addressees: group?.members ?? incoming.addressees ?? [],
      group: group?.facts,
      calleeMayTransmit: directory.user(callee ?? '')?.transmit ?? true,
    });
  });
}
