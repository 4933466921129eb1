/** Puts the roles together over whatever clock, network and store it is given: the real ones, or a simulation's. */
import type { Directory } from '../directory/directory.js';
import { Engine } from '../engine/engine.js';
import type { Disk } from '../media/disk.js';
import { MediaStorage } from '../media/mediaStorage.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { Controllers } from '../roles/controllers.js';
import { Controlling } from '../roles/controlling.js';
import { Dispatcher, type Carriers } from '../roles/dispatcher.js';
import { fileCarriers } from '../roles/fileCarriers.js';
import { uploadFacts } from '../roles/fileFacts.js';
import { FrontDoor, tryLater } from '../roles/frontDoor.js';
import { Inbound } from '../roles/iwf/inbound.js';
import { Iwf } from '../roles/iwf/iwf.js';
import { messageCarriers } from '../roles/messageCarriers.js';
import { Originating } from '../roles/originating.js';
import { Presence } from '../roles/presence/presence.js';
import { PRESENCE_BODY_TYPES } from '../roles/presence/request.js';
import { Refusals } from '../roles/refusals.js';
import type { Site } from '../roles/site.js';
import { Terminating } from '../roles/terminating.js';
import type { Settings } from '../settings/schema.js';
import { SipEndpoint } from '../sip/endpoint.js';
import type { Listener } from '../sip/hop.js';
import type { Answer, SipRequest } from '../sip/message.js';
import { DEFAULT_TIMER_ROOTS } from '../sip/timers.js';
import type { Transport } from '../sip/transport.js';
import { trustedSources } from '../sip/trust.js';
import type { Store } from '../store/store.js';
import { MESSAGE_BODY_TYPES } from '../wire/parcel.js';
import { Congestion } from './congestion.js';
import { logSteps } from './stepLog.js';

export interface NodeParts {
  settings: Settings;
  directory: Directory;
  store: Store;
  disk: Disk;
  transport: Transport;
  clock: Clock;
  random: Random;
  log: Log;
  onAnswer?(method: string, status: number): void;
}

/** How long a stop waits for the answers to requests that are under way. What is left is sent again at the start. */
const DRAIN_MS = 2000;

export class Node {
  readonly site: Site;
  readonly iwf: Iwf;
  readonly media: MediaStorage;
  readonly presence: Presence;
  private readonly frontDoor: FrontDoor;
  private readonly congestion: Congestion;
  private readonly congested: Answer;
  private state: 'starting' | 'serving' | 'stopping' = 'starting';

  constructor(private readonly parts: NodeParts) {
    const { settings, directory, store, transport, clock, random, log } = parts;
    const refusals = new Refusals(settings.domain, clock, log);
    const engine = new Engine({ store, clock, random, log, courier: new Dispatcher(() => carriers) });
    const isTrusted = trustedSources(settings.sip.trusted);
    const sip = new SipEndpoint({
      transport,
      clock,
      random,
      log,
      methods: ['MESSAGE', 'PUBLISH', 'SUBSCRIBE', 'NOTIFY'],
      accept: [...MESSAGE_BODY_TYPES, ...PRESENCE_BODY_TYPES],
      advertise: settings.sip.advertise,
      timers: { ...DEFAULT_TIMER_ROOTS, t1: settings.sip.t1 },
      isTrusted: (source) => source.certified || isTrusted(source.address),
      turnAway: (request) => this.turnAway(request),
      onRequest: (request) => this.answer(request),
      onRejected: (status, text, { address }) =>
        refusals.refuse({ status, text, check: 'failsSipChecks', clause: 'RFC 3261 8.2' }, { from: address }),
    });
    const site: Site = { settings, directory, engine, store, sip, refusals, clock, random, log };

    const presence = new Presence(site);
    const { bindings, affiliations } = presence;
    const files = new MediaStorage({
      ...site,
      disk: parts.disk,
      factsOf: (uploader, purpose) => uploadFacts(site, uploader, purpose),
      onRefusal: (refusal, from) => void refusals.refuse(refusal, { machine: 'storedFile', from }),
    });

    const controlling = new Controlling(site, affiliations, files);
    const controllers = new Controllers(site, controlling);
    const terminating = new Terminating(site, bindings, new Inbound(site));
    const originating = new Originating(site, bindings, files, controllers);
    const carriers: Carriers = {
      ...messageCarriers(site, { terminating, controllers, files }),
      ...fileCarriers(files),
      ...presence.carriers,
    };

    this.site = site;
    this.iwf = new Iwf(site, presence);
    this.presence = presence;
    this.media = files;
    this.frontDoor = new FrontDoor(site, { originating, controlling, terminating, presence });
    this.congestion = new Congestion(clock, () => engine.waitingSubmissions);
    this.congested = tryLater(site, 'the service is congested');
    logSteps(engine, log, settings.log.level);
  }

  get isReady(): boolean {
    return this.state === 'serving' && this.site.engine.isWell;
  }

  async start(): Promise<Listener[]> {
    const listeners = await this.site.sip.start();
    this.site.engine.start();
    void this.presence.readSettings();
    this.state = 'serving';
    return listeners;
  }

  /** Answers what it has begun, and leaves the store open. */
  async stop(): Promise<void> {
    const { sip, engine, clock } = this.site;
    this.state = 'stopping';
    this.presence.stop();
    await new Promise<void>((resolve) => {
      const cancel = clock.after(DRAIN_MS, resolve);
      void sip.drain().then(cancel).then(resolve);
    });
    await engine.stop(DRAIN_MS);
    await sip.close();
  }

  private turnAway({ method }: SipRequest): Answer | undefined {
    if (!this.congestion.turnsAway()) return undefined;
    this.parts.onAnswer?.(method, this.congested.status);
    return this.congested;
  }

  private async answer(request: SipRequest): Promise<Answer> {
    let answer: Answer;
    if (this.state !== 'serving') answer = tryLater(this.site, `the service is ${this.state}`);
    else answer = await this.frontDoor.receive(request);
    this.parts.onAnswer?.(request.method, answer.status);
    return answer;
  }
}
