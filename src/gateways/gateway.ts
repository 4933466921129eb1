/** A running gateway: a radio protocol's driver on one side, the gateway API on the other, and the engine between. */
import { setMaxListeners } from 'node:events';
import { Engine } from '../engine/engine.js';
import { SetAside, type CommittedStep } from '../engine/jobs.js';
import { stateOf } from '../engine/statechart.js';
import { systemClock as clock } from '../platform/clock.js';
import { messageOf, UserError } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { systemRandom as random } from '../platform/random.js';
import { currentMachines, procedures } from '../procedures/current.js';
import { gatewayNamed, type GatewaySettings } from '../settings/gateways.js';
import type { Settings } from '../settings/schema.js';
import { openStore } from '../store/open.js';
import type { RecordKey, Store } from '../store/store.js';
import { takeAlert } from './alerts.js';
import { GatewayApi, GatewayRefused, type FeedEvent } from './api.js';
import type { Driver, DriverHost } from './driver.js';
import { DRIVERS } from './drivers.js';
import { reportNext, submitNext, takeArrival, takeNews } from './fromRadio.js';
import { Health } from './health.js';
import { Names } from './names.js';
import { countUnfinished, type Station } from './records.js';
import { hurry, notifyNext, takeReport, takeSds, transmitNext } from './toRadio.js';
import { pause, Workers, type Progress } from './workers.js';

export interface GatewayOptions {
  settings: Settings;
  /** Of one of `iwf.gateways`. */
  name: string;
  /** Where the server's HTTP listens. */
  url: string;
  log: Log;
}

export interface RunningGateway {
  stop(): Promise<void>;
}

const KEYS_PER_PAGE = 500;

/** The gateway's machines ask for nothing through the outbox: the workers act on their states. */
const NO_CARRIER = { laneOf: () => '', carry: () => Promise.reject(new Error('a gateway sends no SIP')) };

class Gateway implements RunningGateway {
  private readonly ending = new AbortController();
  private readonly station: Station;
  private readonly health: Health;
  private readonly toAir: Workers;
  private readonly toServer: Workers;
  /** Records whose work waits for the link. */
  private readonly held = new Set<RecordKey>();
  private loops: Promise<unknown> | undefined;
  private stopped: Promise<void> | undefined;

  constructor(
    { settings, url, log }: GatewayOptions,
    gateway: GatewaySettings,
    private readonly store: Store,
    makeDriver: (host: DriverHost) => Driver,
  ) {
    const { signal } = this.ending;
    setMaxListeners(0, signal);
    const { token } = gateway;
    const onAway = (cause: string): void => log.warn({ url, cause }, 'the server is away; trying again');
    const api = new GatewayApi({ url, token, signal, onAway });
    const engine = new Engine({ store, clock, random, log, procedures, carrier: NO_CARRIER, mostWaiting: 1 });
    const names = new Names(settings, gateway);
    this.health = new Health({ url, token, clock, log, signal });
    this.station = { settings, gateway, names, engine, api, clock, random, log, driver: makeDriver(this.host(log)) };
    this.toAir = new Workers((key) => this.workOnAir(key), { clock, log, signal });
    this.toServer = new Workers((key) => this.workOnServer(key), { clock, log, signal });
    engine.on('step', (step) => this.afterStep(step));
    engine.on('setAside', ({ key, reason }) =>
      log.error({ key, reason, store: gateway.store }, 'a damaged record was set aside'),
    );
  }

  /** Takes up what the last process left. */
  async start(): Promise<void> {
    this.station.engine.start();
    for (let page = await this.store.keys(0, KEYS_PER_PAGE); page.length > 0;) {
      for (const { key } of page) this.wake(key);
      page = await this.store.keys(page.at(-1)?.id ?? 0, KEYS_PER_PAGE);
    }
    await this.station.driver.start();
    this.loops = Promise.all([this.readFeed(), this.health.keepTelling()]);
  }

  stop(): Promise<void> {
    return (this.stopped ??= this.windDown());
  }

  private async windDown(): Promise<void> {
    this.ending.abort();
    await this.station.driver.stop();
    await Promise.all([this.loops, this.toAir.idle(), this.toServer.idle()]);
    await this.station.engine.stop(0);
    await this.store.close();
  }

  private host(log: Log): DriverHost {
    const failed = (error: unknown): false => {
      if (!this.ending.signal.aborted) log.error({ cause: messageOf(error) }, 'what a radio sent cannot be stored');
      return false;
    };
    return {
      ...{ clock, random, log },
      received: async (arrival) => {
        const isTaken = await takeArrival(this.station, arrival).catch(failed);
        if (isTaken) hurry(this.station, arrival.from, 1).catch(failed);
        return isTaken;
      },
      reported: async (report) => void (await takeReport(this.station, report).catch(failed)),
      radioIsBack: (radio) => void hurry(this.station, radio).catch(failed),
      linkChanged: (link) => {
        this.health.noteLink(link);
        if (!link.isUp) return;
        for (const key of this.held) this.toAir.wake(key);
        this.held.clear();
      },
    };
  }

  private wake(key: RecordKey): void {
    this.toAir.wake(key);
    this.toServer.wake(key);
  }

  /** The log names states and causes, and never holds what a message says. */
  private afterStep({ key, step: { input, instances } }: CommittedStep): void {
    const snapshot = instances.get(input.instance);
    const { cause } = (snapshot?.context ?? {}) as { cause?: string };
    const state = snapshot && stateOf(snapshot);
    const fields = { key, instance: input.instance, event: input.event.type, state };
    const hasFailed = state?.endsWith('failed') && !input.event.type.endsWith('.told');
    if (hasFailed) this.station.log.warn({ ...fields, cause }, 'a transfer failed');
    else this.station.log.info(input.event.type === 'part.deferred' ? { ...fields, cause } : fields, 'step');
    this.wake(key);
  }

  private async workOnAir(key: RecordKey): Promise<Progress> {
    if (!this.health.isLinkUp) {
      this.held.add(key);
      return 'idle';
    }
    const reported = await reportNext(this.station, key);
    if (reported === 'done') return reported;
    const transmitted = await transmitNext(this.station, key);
    return transmitted === 'idle' ? reported : transmitted;
  }

  private async workOnServer(key: RecordKey): Promise<Progress> {
    this.health.noteUnfinished(key, await this.station.engine.read(key, countUnfinished));
    const notified = await notifyNext(this.station, key);
    return notified === 'idle' ? submitNext(this.station, key) : notified;
  }

  /** An event is acknowledged only once it is on the gateway's own disk. */
  private async readFeed(): Promise<void> {
    const { api, log } = this.station;
    const { signal } = this.ending;
    while (!signal.aborted) {
      try {
        for await (const event of api.events()) await this.take(event);
      } catch (error) {
        if (signal.aborted) return;
        const what = error instanceof GatewayRefused ? 'the server refuses the gateway' : 'an event cannot be stored';
        log.error({ cause: messageOf(error) }, what);
        await pause(clock, signal, error instanceof GatewayRefused ? 10_000 : undefined);
      }
    }
  }

  private async take(event: FeedEvent): Promise<void> {
    try {
      if (event.type === 'sds') await takeSds(this.station, event);
      else if (event.type === 'alert') await takeAlert(this.station, event);
      else if (event.type === 'notification' || event.type === 'answer') await takeNews(this.station, event);
    } catch (error) {
      if (!(error instanceof SetAside)) throw error;
      await this.station.api.settle(event, "the radio's record in the gateway is damaged");
    }
  }
}

/** Resolves as soon as its store is open. It waits by itself for a server or a radio that is not there yet. */
export async function startGateway(options: GatewayOptions): Promise<RunningGateway> {
  const { settings, name, log } = options;
  const entry = gatewayNamed(settings.iwf.gateways, name);
  if (!entry.kind)
    throw new UserError(`the gateway ${entry.name} has no kind: give tetra or mototrbo, or run your own program`);
  const makeDriver = await DRIVERS[entry.kind]();
  const store = await openStore(entry.store, { clock, log, build: currentMachines });
  let gateway: Gateway | undefined;
  try {
    gateway = new Gateway(options, entry, store, (host) => makeDriver(entry, host));
    await gateway.start();
    return gateway;
  } catch (error) {
    await (gateway ? gateway.stop() : store.close());
    throw error;
  }
}
