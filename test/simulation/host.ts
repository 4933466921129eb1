/** Runs the real server, and starts it again on the same store and disk whenever it dies. */
import { Directory } from '../../src/directory/directory.js';
import type { MsrpEndpoint } from '../../src/msrp/endpoint.js';
import { silentLog, type Log } from '../../src/platform/log.js';
import { Node } from '../../src/service/node.js';
import type { Receiver, Transport } from '../../src/sip/transport/transport.js';
import { GROUP_DOCUMENTS, SERVER_PORT } from './cast.js';
import { diskFor } from './disk.js';
import { INJECTED, Life } from './life.js';
import type { Network } from './network.js';
import type { Sabotage } from './sabotage.js';
import { Storage } from './storage.js';
import type { World } from './world.js';

export class Host {
  readonly storage: Storage;
  readonly files = new Map<string, Buffer>();
  /** Takes each datagram as it leaves the server. */
  onSend: (text: string, port: number) => void = () => undefined;
  private running: { life: Life; node: Node; receive?: Receiver; isStopping?: boolean } | undefined;

  constructor(
    private readonly world: World,
    private readonly network: Network,
    private readonly sabotage?: Sabotage,
    private readonly msrpFor?: (life: Life) => MsrpEndpoint,
  ) {
    this.storage = new Storage(world);
    this.start();
  }

  /** For what comes by HTTP. Undefined while nothing listens. */
  get node() {
    return this.running?.isStopping ? undefined : this.running?.node;
  }

  receive(bytes: Buffer, port: number) {
    const { life, receive } = this.running ?? {};
    const source = { transport: 'udp', address: '127.0.0.1', port, certified: false } as const;
    receive?.(bytes, source, (answer, to) => this.send(life!, answer, to));
  }

  crash() {
    if (!this.running) return;
    this.world.note('crash at any moment');
    this.running.life.end();
  }

  restartInOrder() {
    const { running, world } = this;
    if (!running || running.isStopping) return;
    running.isStopping = true;
    world.note('orderly restart');
    world.troubleFor(Infinity);
    void running.node.stop().then(() => running.life.end());
  }

  private start() {
    const { world } = this;
    const { settings } = world.facts;
    world.trace(() => 'the server starts');
    const life: Life = new Life(world, () => this.bury());
    const ports = { clock: life.clock, log: this.logFor(life) };
    const store = this.storage.open(life, this.sabotage);
    const node = new Node({
      ...ports,
      settings,
      directory: Directory.of(settings, GROUP_DOCUMENTS, ports),
      store: this.sabotage?.store?.(store) ?? store,
      disk: diskFor(life, this.files),
      transport: this.transportFor(life),
      msrp: this.msrpFor?.(life),
      random: world.dice,
    });
    node.context.engine.on('step', ({ key, seq, step: { input, results } }) =>
      world.trace(() => `step ${key.slice(0, 8)} ${seq} ${input.event.type} ${JSON.stringify(results)}`),
    );
    this.running = { life, node };
    void node.start();
  }

  private bury() {
    const { world } = this;
    this.running = undefined;
    this.storage.rollBack();
    const downMs = world.dice.between(1, world.dice.pick([20, 300, 300, 2500]));
    for (const trouble of world.facts.troubles) if (trouble.to === Infinity) trouble.to = world.clock.now();
    world.troubleFor(downMs);
    world.clock.after(downMs, () => this.start());
  }

  private transportFor(life: Life): Transport {
    return {
      start: async (receive) => {
        this.running!.receive = receive;
        return [{ transport: 'udp', host: '127.0.0.1', port: SERVER_PORT }];
      },
      send: (bytes, { port }, onFailure) => {
        if (life.isOver || !this.network.suffers(port, 'hop refusing')) return void this.send(life, bytes, port);
        this.world.facts.bounces.push({ port, at: life.clock.now() });
        return life.clock.after(1, () => onFailure('the port is closed'));
      },
      close: async () => undefined,
    };
  }

  private send(life: Life, bytes: Buffer, port: number) {
    if (!life.survives('crash before send')) return;
    this.onSend(bytes.toString('latin1'), port);
    life.survives('crash after send');
  }

  /** An error that no injected fault explains fails the seed. */
  private logFor(life: Life): Log {
    return {
      ...silentLog,
      error: (fields, message) => {
        const text = `${message}: ${Object.values(fields).map(String).join(', ')}`;
        if (!life.isOver && !text.includes(INJECTED)) this.world.surprises.push(`the server logged: ${text}`);
      },
    };
  }
}
