/** Puts the roles together over whatever clock, network and store it is given: the real ones, or a simulation's. */
import type { GroupFacts } from '../../machines/controlling/facts.js';
import { showsRemoval } from '../../machines/controlling/recipientChecks.js';
import type { Directory } from '../directory/directory.js';
import { Engine } from '../engine/engine.js';
import type { Disk } from '../roles/mediaStorage/disk.js';
import { MediaStorage } from '../roles/mediaStorage/mediaStorage.js';
import type { MsrpEndpoint } from '../msrp/endpoint.js';
import { SDP_TYPE } from '../msrp/sdp.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { procedures } from '../procedures/current.js';
import { forwardingToControllers } from '../roles/participating/forwarding.js';
import { ControllingFunction } from '../roles/controlling/controllingFunction.js';
import { CarrierByKind, type Carriers } from '../roles/delivery/carrier.js';
import { affiliationCarriers } from '../roles/delivery/affiliationCarriers.js';
import { fileCarriers } from '../roles/delivery/fileCarriers.js';
import { uploadFacts } from '../roles/controlling/fileFacts.js';
import { membershipFacts } from '../roles/controlling/groupFacts.js';
import { isHeard, scopes, type Scope } from '../roles/common/trust.js';
import { SendRates } from '../roles/common/sendRates.js';
import { Router, tryLater } from '../roles/router.js';
import { ToRadio } from '../roles/iwf/toRadio.js';
import { Iwf } from '../roles/iwf/iwf.js';
import { messageCarriers } from '../roles/delivery/messageCarriers.js';
import { MediaPlane } from '../roles/mediaPlane/mediaPlane.js';
import { Originating } from '../roles/participating/originating.js';
import { Affiliation } from '../roles/affiliation/affiliation.js';
import { AFFILIATION_BODY_TYPES } from '../roles/affiliation/request.js';
import { Refusals } from '../roles/common/refusals.js';
import type { Context } from '../roles/common/context.js';
import { Terminating } from '../roles/participating/terminating.js';
import type { Settings } from '../settings/schema.js';
import type { Invitation } from '../sip/dialog/incomingCalls.js';
import { CALL_METHODS } from '../sip/dialog/outgoingCalls.js';
import { SipEndpoint } from '../sip/endpoint.js';
import type { Listener } from '../sip/transport/hop.js';
import type { Answer, SipRequest } from '../sip/message/message.js';
import { DEFAULT_TIMER_ROOTS } from '../sip/transactions/timers.js';
import type { Transport } from '../sip/transport/transport.js';
import type { Store } from '../store/store.js';
import { MESSAGE_BODY_TYPES } from '../wire/bodies.js';
import { Congestion } from './congestion.js';
import { logSteps } from './stepLog.js';
import { Alerts } from '../roles/alert/alerts.js';
import { Activation, noteDeclinedAliases } from '../roles/alias/activation.js';
import { looksLikeAlert } from '../wire/headers.js';

export interface NodeParts {
  settings: Settings;
  directory: Directory;
  store: Store;
  disk: Disk;
  transport: Transport;
  /** Without it there is no media plane, and INVITE is refused. */
  msrp?: MsrpEndpoint;
  clock: Clock;
  random: Random;
  log: Log;
  onAnswer?(method: string, status: number): void;
}

/** How long a stop waits for the answers to requests that are under way. What is left is sent again at the start. */
const DRAIN_MS = 2000;

export class Node {
  readonly context: Context;
  readonly iwf: Iwf;
  readonly media: MediaStorage;
  readonly affiliation: Affiliation;
  private readonly mediaPlane: MediaPlane;
  private readonly router: Router;
  private readonly congestion: Congestion;
  private readonly congested: Answer;
  private state: 'starting' | 'serving' | 'stopping' = 'starting';

  constructor(private readonly parts: NodeParts) {
    const { settings, directory, store, transport, msrp, clock, random, log } = parts;
    const refusals = new Refusals(settings.domain, clock, log);
    const carrier = new CarrierByKind(
      () => carriers,
      (callId) => {
        sip.abandon(callId);
        mediaPlane.abandon(callId);
      },
    );
    const engine: Engine = new Engine({
      procedures,
      store,
      clock,
      random,
      log,
      carrier,
      mostWaiting: settings.limits.waitingPerRecipient,
    });
    const scopeOf = scopes(parts);
    const sip: SipEndpoint = new SipEndpoint({
      transport,
      clock,
      random,
      log,
      methods: ['MESSAGE', 'PUBLISH', 'SUBSCRIBE', 'NOTIFY', ...(msrp ? CALL_METHODS : []), 'REGISTER'],
      accept: [...MESSAGE_BODY_TYPES, ...AFFILIATION_BODY_TYPES, ...(msrp ? [SDP_TYPE] : [])],
      advertise: settings.sip.advertise,
      timers: { ...DEFAULT_TIMER_ROOTS, t1: settings.sip.t1 },
      isTrusted: (source) => isHeard(scopeOf(source)),
      turnAway: (request) => this.turnAway(request),
      onRequest: (request, source, invitation) => this.answer(request, scopeOf(source), invitation),
      onRejected: (status, text, { address }) =>
        refusals.refuse({ status, text, check: 'failsSipChecks', clause: 'RFC 3261 8.2' }, { from: address }),
    });
    const sendRates = new SendRates(settings.limits.sendsPerMinute, clock);
    const context: Context = { settings, directory, engine, store, sip, refusals, sendRates, clock, random, log };

    const affiliation = new Affiliation(context);
    const { bindings, ownUsers, ownGroups } = affiliation;
    const membershipOf = async (user: string, group: string): Promise<GroupFacts> =>
      membershipFacts(await directory.group(group), user);
    const files = new MediaStorage({
      ...context,
      disk: parts.disk,
      factsOf: (uploader, purpose) => uploadFacts(context, uploader, purpose),
      wasRemoved: async (user, group) => showsRemoval(await membershipOf(user, group)),
      onRefusal: (refusal, from) => void refusals.refuse(refusal, { machine: 'storedFile', from }),
    });

    const controlling = new ControllingFunction(context, bindings, ownGroups, files);
    const forward = forwardingToControllers(context, controlling);
    const terminating = new Terminating(context, bindings, new ToRadio(context));
    const originating = new Originating(context, bindings, files, forward);
    const alerts = new Alerts(context);
    const functions = { originating, controlling, terminating };
    const mediaPlane: MediaPlane = new MediaPlane(context, {
      ...functions,
      msrp,
      bindings,
      affiliations: ownGroups,
      files,
    });
    context.mediaPlane = this.mediaPlane = mediaPlane;
    const carriers: Carriers = {
      ...alerts.notices.carriers,
      ...messageCarriers(context, { bindings, terminating, forward, files, membershipOf }),
      ...fileCarriers(files),
      ...affiliationCarriers(context, ownUsers, ownGroups),
    };

    this.context = context;
    this.iwf = new Iwf(context, affiliation, alerts);
    this.affiliation = affiliation;
    this.media = files;
    this.router = new Router(context, {
      ...functions,
      alerts,
      aliases: new Activation(context, bindings),
      mediaPlane,
      affiliation,
    });
    this.congestion = new Congestion(clock, () => engine.waitingSubmissions);
    this.congested = tryLater(context, 'the service is congested');
    noteDeclinedAliases(context);
    logSteps(engine, log, settings.log.level);
  }

  get isReady(): boolean {
    return this.state === 'serving' && this.context.engine.isWell;
  }

  async start(): Promise<Listener[]> {
    await this.parts.msrp?.start();
    const listeners = await this.context.sip.start();
    this.context.engine.start();
    void this.affiliation.readSettings();
    this.state = 'serving';
    return listeners;
  }

  /** Answers what it has begun, and leaves the store open. */
  async stop(): Promise<void> {
    const { sip, engine, clock } = this.context;
    this.state = 'stopping';
    this.affiliation.stop();
    await new Promise<void>((resolve) => {
      const cancel = clock.after(DRAIN_MS, resolve);
      void sip.drain().then(cancel).then(resolve);
    });
    await engine.stop(DRAIN_MS);
    this.mediaPlane.close();
    await sip.close();
    await this.parts.msrp?.close();
  }

  private turnAway(request: SipRequest): Answer | undefined {
    if (!this.congestion.turnsAway() || looksLikeAlert(request)) return undefined;
    this.parts.onAnswer?.(request.method, this.congested.status);
    return this.congested;
  }

  private async answer(request: SipRequest, scope: Scope, invitation?: Invitation): Promise<Answer> {
    let answer: Answer;
    if (this.state !== 'serving') answer = tryLater(this.context, `the service is ${this.state}`);
    else answer = await this.router.receive(request, scope, invitation);
    this.parts.onAnswer?.(request.method, answer.status);
    return answer;
  }
}
