/** Keeps a TETRA terminal attached: opens its port, routes SDS to us, watches it, and begins again when it is lost. */
import type { Cancel, Clock } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import type { Sent } from '../driver.js';
import { errorText, registrationText, type Line, type ReceivedSds } from './at.js';
import { PROTOCOL, type SendablePdu } from './pdu.js';
import type { OpenPort } from './port.js';
import { sendSds } from './sending.js';
import { LinkLost, Session, type Answer } from './session.js';

const REOPEN_MS = 1000;
const POLL_MS = 30_000;
const POLL_WITHOUT_NETWORK_MS = 5000;
const STOPPING = 'the gateway is stopping';
const GREETINGS = 3;
const FAREWELL_MS = 500;
/** Long enough for the SDS under way to get its late result. */
const STOP_MS = 7000;
const ALREADY_ROUTED = 38;
/** Searching, no network, rejected. */
const UNREGISTERED = new Set([0, 2, 3]);

/** To the terminal's own screen, to us, or to both. */
const PROFILE = { screen: 0, us: 1, both: 2 } as const;

interface Route {
  what: string;
  /** The service layers of AT+CTSP. */
  layers: string;
  /** The first that the terminal takes is used. Some refuse "both" for text. */
  profiles: number[];
}

const TEXT_ROUTE = `3,${PROTOCOL.text}`;
const ROUTES: Route[] = [
  ...(
    [
      ['texts and reports', PROTOCOL.text],
      ['texts in parts', PROTOCOL.textWithHeader],
      ['immediate texts', PROTOCOL.immediateText],
      ['simple texts', PROTOCOL.simpleText],
      ['simple immediate texts', PROTOCOL.simpleImmediateText],
      ['positions', PROTOCOL.location],
    ] as const
  ).map(([what, protocol]) => ({ what, layers: `3,${protocol}`, profiles: [PROFILE.us] })),
  { what: 'statuses and short reports', layers: '2,20', profiles: [PROFILE.us, PROFILE.both] },
];

export interface TerminalState {
  /** The terminal answers, and has a network. */
  isUp: boolean;
  /** What is attached, or what is wrong. */
  detail: string;
}

export interface TerminalOptions {
  open: OpenPort;
  clock: Clock;
  log: Log;
  maxOctets: number;
  onSds: (sds: ReceivedSds) => void;
  onState: (state: TerminalState) => void;
}

const isRouted = ({ error }: Answer): boolean => !error || error.code === ALREADY_ROUTED;

export class Terminal {
  /** The terminal's own number, once it has told it. */
  issi: number | undefined;
  private state: TerminalState = { isUp: false, detail: 'the terminal is not attached' };
  private isAttached = false;
  private session: Session | undefined;
  private readonly routed = new Set<string>();
  /** Those that the log has named since the port was opened. */
  private readonly refused = new Set<string>();
  private turn: Promise<unknown> = Promise.resolve();
  private running: Promise<void> | undefined;
  private cancelPause: Cancel | undefined;
  private isStopped = false;

  constructor(private readonly options: TerminalOptions) {}

  start(): void {
    this.running = this.run();
  }

  /** Gives the routes back, so that the terminal's screen shows texts again. */
  async stop(): Promise<void> {
    this.isStopped = true;
    this.cancelPause?.();
    const { session } = this;
    const cancel = this.options.clock.after(STOP_MS, () => session?.close(STOPPING));
    if (session && this.isAttached) await this.inTurn(() => this.giveRoutesBack(session)).catch(() => undefined);
    cancel();
    session?.close(STOPPING);
    await this.running;
  }

  /** One SDS at a time, in the order of the calls. Never rejects. */
  send(to: number, pdu: SendablePdu): Promise<Sent> {
    return this.inTurn(async (): Promise<Sent> => {
      const { session, state } = this;
      if (!session || !state.isUp) return { outcome: 'later', cause: state.detail };
      if (this.isStopped) return { outcome: 'later', cause: STOPPING };
      // After a restart that went unnoticed, the report would go to the terminal's screen.
      const route = pdu.type === 'transfer' && ROUTES.find(({ layers }) => layers === `3,${pdu.protocol}`);
      if (route) await this.route(session, route);
      return sendSds(session, to, pdu);
    }).catch((error: unknown) => ({ outcome: 'later', cause: messageOf(error) }));
  }

  private inTurn<Value>(task: () => Promise<Value>): Promise<Value> {
    const result = this.turn.then(task);
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async run(): Promise<void> {
    const { clock, open } = this.options;
    while (!this.isStopped) {
      const session = new Session(clock, (line) => this.hear(line));
      this.session = session;
      try {
        await session.open(open);
        await this.attach(session);
        await this.watch(session);
      } catch (error) {
        session.close(messageOf(error));
        if (this.isStopped) return;
        this.isAttached = false;
        this.become({ isUp: false, detail: messageOf(error) });
      }
      await new Promise<void>((resolve) => {
        const cancel = clock.after(REOPEN_MS, resolve);
        this.cancelPause = () => (cancel(), resolve());
      });
    }
  }

  /** It never sends ATZ, which restarts some terminals, and never changes the mode or the identity. */
  private async attach(session: Session): Promise<void> {
    this.refused.clear();
    await this.greet(session);
    await this.check(session);
  }

  private async greet(session: Session): Promise<void> {
    for (let tries = 0; tries < GREETINGS; tries++) {
      const answer = await session.attempt('AT');
      if (answer && !answer.error) return;
    }
    throw new LinkLost('the terminal does not answer AT with OK; check its power, its cable and baudRate');
  }

  /**
   * A terminal on RS-232 can restart between two polls with no sign but its echo, so each poll sets all up again.
   * The echo of a command brings the next poll forward.
   */
  private async watch(session: Session): Promise<void> {
    for (;;) {
      const isEcho = (line: Line): boolean => line.type === 'other' && line.text.startsWith('AT');
      await session.listen(
        this.state.isUp ? POLL_MS : POLL_WITHOUT_NETWORK_MS,
        (line) => isEcho(line) || line.type === 'registration',
      );
      await this.inTurn(async () => (this.isStopped ? undefined : this.check(session)));
      // A terminal that echoes in spite of ATE0 must not be polled without a pause.
      await session.listen(REOPEN_MS);
    }
  }

  private async check(session: Session): Promise<void> {
    await this.ask(session, 'ATE0');
    for (const route of ROUTES) await this.route(session, route);
    const lines: Line[] = [];
    for (const query of ['AT+CNUMF?', 'AT+CTOM?', 'AT+CREG?']) lines.push(...(await this.ask(session, query)));
    if (!this.isAttached) this.checkLimit(await this.ask(session, 'AT+CMGS=?'));
    this.issi = lines.filter((line) => line.type === 'identity').find(({ isOwn }) => isOwn)?.ssi ?? this.issi;
    this.isAttached = true;
    this.become(this.stateIn(lines));
  }

  private stateIn(lines: Line[]): TerminalState {
    const state = lines.findLast((line) => line.type === 'registration')?.state;
    const isDirect = lines.some((line) => line.type === 'mode' && line.isDirect);
    if (!isDirect && state !== undefined && UNREGISTERED.has(state))
      return { isUp: false, detail: `the terminal is not registered with its network (${registrationText(state)})` };
    const terminal = `TETRA terminal ${this.issi ?? 'of unknown ISSI'}${isDirect ? ' in direct mode' : ''}`;
    const flaw = this.routed.has(TEXT_ROUTE) ? '' : `, which refuses AT+CTSP=1,${TEXT_ROUTE} and so passes on no texts`;
    return { isUp: true, detail: terminal + flaw };
  }

  private checkLimit(lines: Line[]): void {
    const { maxOctets, log } = this.options;
    const most = Math.floor((lines.find((line) => line.type === 'limit')?.maxBits ?? Infinity) / 8);
    if (most < maxOctets) log.warn({ maxOctets, most }, 'the terminal takes shorter SDS than maxOctets; lower that');
  }

  private async ask(session: Session, command: string): Promise<Line[]> {
    const answer = await session.command(command);
    this.noteRefusal(command, answer, 'the terminal refuses a command');
    return answer.lines;
  }

  private async route(session: Session, { what, layers, profiles }: Route): Promise<void> {
    for (const profile of profiles) {
      const command = `AT+CTSP=${profile},${layers}`;
      const answer = await session.command(command);
      if (isRouted(answer)) return void this.routed.add(layers);
      if (profile === profiles.at(-1)) this.noteRefusal(command, answer, `the terminal will not pass on ${what}`);
    }
    this.routed.delete(layers);
  }

  private noteRefusal(command: string, { error }: Answer, message: string): void {
    if (!error || this.refused.has(command)) return;
    this.refused.add(command);
    this.options.log.warn({ command, answer: errorText(error.code) }, message);
  }

  private async giveRoutesBack(session: Session): Promise<void> {
    for (const layers of this.routed)
      if (!(await session.attempt(`AT+CTSP=${PROFILE.screen},${layers}`, FAREWELL_MS))) return;
  }

  private hear(line: Line): void {
    if (line.type === 'sds') this.options.onSds(line);
    if (line.type === 'unreadable')
      this.options.log.warn({ cause: line.cause }, 'a line from the terminal cannot be read');
  }

  private become(state: TerminalState): void {
    if (state.isUp === this.state.isUp && state.detail === this.state.detail) return;
    this.state = state;
    this.options.onState(state);
  }
}
