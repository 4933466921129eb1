import { sizeText } from './output.js';

interface Terminal {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

const ERASE_LINE = '\r\x1b[K';
const WIDEST_BAR = 30;
/** What stands beside the bar at its longest: `[] 100%  999.9 MB of 999.9 MB`, and a free last column. */
const BESIDE_BAR = 30;

/** Draws only on a terminal, once for each percent, and leaves nothing behind. */
export class ProgressBar {
  private shown: number | undefined;

  constructor(private readonly terminal: Terminal = process.stderr) {}

  readonly update = (octets: number, total: number | undefined): void => {
    if (!this.terminal.isTTY || !total) return;
    const percent = Math.min(Math.floor((100 * octets) / total), 100);
    if (percent === this.shown) return;
    if (percent === 100) return this.clear();
    this.shown = percent;
    const width = Math.max(0, Math.min(WIDEST_BAR, (this.terminal.columns || 80) - BESIDE_BAR));
    const bar = '#'.repeat(Math.round((width * percent) / 100)).padEnd(width, '-');
    this.terminal.write(`${ERASE_LINE}[${bar}] ${percent}%  ${sizeText(octets)} of ${sizeText(total)}`);
  };

  clear(): void {
    if (this.shown !== undefined) this.terminal.write(ERASE_LINE);
    this.shown = undefined;
  }
}
