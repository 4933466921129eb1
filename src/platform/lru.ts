/**
 * A cache bounded by total weight. It keeps two generations and drops the older one whole, which approximates
 * least-recently-used without reordering a Map on every hit.
 */
export class Lru<Value> {
  private recent = new Map<string, Value>();
  private older = new Map<string, Value>();
  private recentWeight = 0;

  constructor(
    private readonly capacity: number,
    private readonly weigh: (value: Value) => number = () => 1,
  ) {}

  get(key: string): Value | undefined {
    const recent = this.recent.get(key);
    if (recent !== undefined) return recent;
    const older = this.older.get(key);
    if (older !== undefined) this.set(key, older);
    return older;
  }

  /** Every call counts towards the capacity, so a value that has grown is weighed again. */
  set(key: string, value: Value): void {
    if (this.recentWeight >= this.capacity / 2) {
      this.older = this.recent;
      this.recent = new Map();
      this.recentWeight = 0;
    }
    this.older.delete(key);
    this.recent.set(key, value);
    this.recentWeight += this.weigh(value);
  }

  delete(key: string): void {
    this.recent.delete(key);
    this.older.delete(key);
  }
}
