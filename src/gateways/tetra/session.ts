/** One opening of the port: one command at a time, and whatever the terminal says unasked. */
import type { Clock } from '../../platform/clock.js';
import { LineReader, SYNTAX_ERROR, type Line } from './at.js';
import type { OpenPort, Port } from './port.js';

export class LinkLost extends Error {}

const COMMAND_MS = 3000;
/** After an error, the time in which the true answer to that command may still come. It must not answer the next. */
const SETTLE_MS = 250;
/** Not allowed, not supported, already routed. */
const NEVER_STRAY = new Set<number | undefined>([3, 4, 38]);
const MOST_UNHEARD = 50_000;

export interface Answer {
  /** Undefined after OK. */
  error?: { code?: number };
  lines: Line[];
}

export class Session {
  private port: Port | undefined;
  private loss: LinkLost | undefined;
  private unheard: Line[] = [];
  private readonly reader = new LineReader();
  private readonly waiters = new Set<(line: Line | LinkLost) => void>();

  constructor(
    private readonly clock: Clock,
    private readonly onLine: (line: Line) => void,
  ) {}

  async open(openPort: OpenPort): Promise<void> {
    this.port = await openPort({
      onData: (characters) => this.hear(characters),
      onLost: (cause) => this.close(cause),
    });
    if (!this.loss) return;
    this.port.close();
    throw this.loss;
  }

  close(cause: string): void {
    if (this.loss) return;
    this.loss = new LinkLost(cause);
    this.port?.close();
    for (const waiter of [...this.waiters]) waiter(this.loss);
  }

  /** True at the first line for which `isLast` holds, and false after `ms`. Rejects with `LinkLost`. */
  listen(ms: number, isLast: (line: Line) => boolean = () => false): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (this.loss) return reject(this.loss);
      const end = (result: boolean | LinkLost): void => {
        cancel();
        this.waiters.delete(waiter);
        if (result instanceof LinkLost) reject(result);
        else resolve(result);
      };
      const waiter = (line: Line | LinkLost): void => {
        if (line instanceof LinkLost) end(line);
        else if (isLast(line)) end(true);
      };
      const cancel = this.clock.after(ms, () => end(false));
      this.waiters.add(waiter);
    });
  }

  exchange(characters: string, ms: number, isLast: (line: Line) => boolean): Promise<boolean> {
    const ended = this.listen(ms, isLast);
    if (!this.loss) this.port?.write(characters);
    return ended;
  }

  /** Undefined if the terminal is silent. */
  async attempt(command: string, ms = COMMAND_MS): Promise<Answer | undefined> {
    const answer: Answer = { lines: [] };
    const isAnswered = await this.exchange(`${command}\r\n`, ms, (line) => {
      answer.lines.push(line);
      if (line.type === 'error') answer.error = line;
      return line.type === 'ok' || line.type === 'error';
    });
    // OK after an error shows that the error was a stray one.
    if (answer.error && !NEVER_STRAY.has(answer.error.code) && (await this.isOkAfterAll())) delete answer.error;
    return isAnswered ? answer : undefined;
  }

  /** For a command that is safe to repeat. Silence ends the session. */
  async command(command: string): Promise<Answer> {
    const first = await this.attempt(command);
    const answer = first?.error?.code === SYNTAX_ERROR ? await this.attempt(command) : first;
    return answer ?? this.giveUp(command);
  }

  giveUp(command: string): never {
    const cause = `the terminal does not answer ${command}`;
    this.close(cause);
    throw new LinkLost(cause);
  }

  isOkAfterAll(): Promise<boolean> {
    return this.listen(SETTLE_MS, ({ type }) => type === 'ok');
  }

  /** One line at a time, so that whoever awaited a line is listening again before the next. */
  private hear(characters: string): void {
    const wasIdle = this.unheard.length === 0;
    this.unheard = this.unheard.concat(this.reader.push(characters));
    if (this.unheard.length > MOST_UNHEARD) return this.close('lines come faster than any terminal sends them');
    if (wasIdle) this.passOn();
  }

  private passOn(): void {
    const line = this.unheard[0];
    if (!line) return;
    this.onLine(line);
    for (const waiter of [...this.waiters]) waiter(line);
    this.clock.soon(() => {
      this.unheard.shift();
      this.passOn();
    });
  }
}
