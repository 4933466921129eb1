/** All the chance in one run. SplitMix32, so that neighbouring seeds give unrelated runs. */
export class Dice {
  private state: number;

  constructor(seed: number) {
    this.state = seed;
    this.state = this.word();
  }

  /** From `low` to `high`, both included. */
  between(low: number, high: number) {
    return low + (this.word() % (high - low + 1));
  }

  chance(probability: number) {
    return probability > 0 && this.word() / 2 ** 32 < probability;
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.between(0, items.length - 1)]!;
  }

  uuid() {
    const hex = Array.from({ length: 4 }, () => this.word().toString(16).padStart(8, '0')).join('');
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20)}`;
  }

  private word() {
    let mixed = (this.state = (this.state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return (mixed ^ (mixed >>> 15)) >>> 0;
  }
}
