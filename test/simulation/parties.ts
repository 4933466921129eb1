/** The SIP side of every client and of the partner: their transactions, and the record of all that they saw. */
import { createHash } from 'node:crypto';
import { PARTIES_STOP_MS, PORTS, PSI } from './cast.js';
import type { Request, Said, Try } from './facts.js';
import type { Host } from './host.js';
import type { Network } from './network.js';
import {
  addresseeOf,
  bodyOf,
  header,
  readRequest,
  statusOf,
  writeEnvelope,
  writeResponse,
  type Envelope,
} from './sipText.js';
import type { World } from './world.js';

const RETRANSMISSIONS_MS = [0, 100, 300, 700];
const TIMEOUT_MS = 1200;
const FAILURES = [480, 480, 500, 503, 408, 477, 504, 403, 486, 603];

const digestOf = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 8);

export class Parties {
  /** Told of each logical request, once, when a party first accepts it. */
  onAccepted: (request: Request) => void = () => undefined;
  /** Identities whose device is not there. For one that is `off` the core answers 480. */
  readonly absent = new Map<string, 'off' | 'silent'>();
  /** The keys of messages that every party fails. */
  readonly indigestible = new Set<string>();
  private readonly calls = new Map<string, { said: Said; status?: number }>();
  private readonly bodies = new Map<string, string>();
  private readonly triesByBranch = new Map<string, Try>();
  private readonly answersByBranch = new Map<string, number>();
  private readonly tempers: Map<number, { failureOdds: number; takesAggregates: boolean }>;

  constructor(
    private readonly world: World,
    private readonly network: Network,
    private readonly host: Host,
  ) {
    const { dice } = world;
    const temper = () => ({ failureOdds: dice.pick([0, 0, 0, 0.2, 0.6]), takesAggregates: dice.chance(0.8) });
    this.tempers = new Map(PORTS.map((port) => [port, temper()]));
    host.onSend = (text, port) => {
      world.trace(
        () => `to ${port}: ${text.slice(0, text.indexOf('\r'))} ${header(text, 'Call-ID')} #${digestOf(text)}`,
      );
      if (text.startsWith('SIP/')) this.noteAnswer(text, port);
      else this.noteRequest(text, port);
    };
  }

  /** Says it in a new transaction. Mostly says it again after a failure, and now and then after a success too. */
  say(said: Said, envelope: Envelope) {
    const { world, network, host } = this;
    const { clock, dice } = world;
    if (world.elapsed > PARTIES_STOP_MS) return;
    const callId = `call-${this.calls.size + 1}`;
    const call: { said: Said; status?: number } = { said };
    this.calls.set(callId, call);
    const bytes = writeEnvelope(callId, envelope);
    world.trace(() => `${callId}: ${said.from} says ${said.signalling.slice(0, 14)} of ${said.key.slice(0, 8)}`);
    const arrive = () => {
      said.arrivals += 1;
      (said.arrivedAt ??= []).push(clock.now());
      world.trace(() => `${callId} arrives`);
      host.receive(bytes, envelope.port);
    };
    for (const ms of RETRANSMISSIONS_MS) {
      clock.after(ms, () => call.status ?? network.carry(envelope.port, 'in', arrive));
    }
    clock.after(dice.between(1, TIMEOUT_MS), () => {
      if (dice.chance((call.status ?? 500) === 500 ? 0.85 : 0.12)) this.say(said, envelope);
    });
  }

  private noteAnswer(text: string, port: number) {
    const call = this.calls.get(header(text, 'Call-ID'))!;
    const status = statusOf(text);
    if (status === 100) return;
    call.said.answers.push({ status, at: this.world.clock.now(), text });
    this.network.carry(port, 'out', () => (call.status ??= status));
  }

  private noteRequest(text: string, port: number) {
    const { facts, clock, surprises } = this.world;
    const callId = header(text, 'Call-ID');
    if (!facts.requests.has(callId)) {
      facts.requests.set(callId, { ...readRequest(text), at: clock.now(), tries: [], answers: [] });
      this.bodies.set(callId, port + bodyOf(text));
    }
    if (!this.triesByBranch.has(header(text, 'Via'))) {
      const begun = { at: clock.now(), addressee: addresseeOf(text) };
      this.triesByBranch.set(header(text, 'Via'), begun);
      facts.requests.get(callId)!.tries!.push(begun);
    }
    if (this.bodies.get(callId) !== port + bodyOf(text)) surprises.push(`${callId} was used for another request`);
    this.network.carry(port, 'out', () => this.answer(facts.requests.get(callId)!, text, port));
  }

  private answer(request: Request, text: string, port: number) {
    if (this.absent.get(addresseeOf(text)) === 'silent') return;
    const branch = header(text, 'Via');
    let status = this.answersByBranch.get(branch);
    if (status === undefined) {
      status = this.decide(request, text, port);
      this.answersByBranch.set(branch, status);
      if (status < 300 && !request.arrival) {
        request.arrival = this.world.nextArrival();
        this.onAccepted(request);
      }
      request.answers.push(status);
    }
    this.world.trace(() => `${request.to} answers ${status} to ${request.kind} ${request.callId}`);
    const response = writeResponse(text, status);
    this.network.carry(port, 'in', () => {
      this.triesByBranch.get(branch)!.answeredAt ??= this.world.clock.now();
      this.host.receive(response, port);
    });
  }

  private decide({ signalling, key }: Request, text: string, port: number) {
    const { dice } = this.world;
    const { failureOdds, takesAggregates } = this.tempers.get(port)!;
    if (this.absent.has(addresseeOf(text))) return 480;
    if (this.indigestible.has(key)) return 500;
    if (signalling.length > 1 && !takesAggregates) return 413;
    if (dice.chance(failureOdds)) return dice.pick(FAILURES);
    return text.startsWith(`MESSAGE ${PSI.partnerControlling}`) ? 202 : 200;
  }
}
