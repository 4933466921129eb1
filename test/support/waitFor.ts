/** Asks until `look` gives something truthy, and gives that. */
export async function waitFor<Value>(what: string, look: () => Value | Promise<Value>, timeoutMs = 20_000) {
  const until = Date.now() + timeoutMs;
  for (;;) {
    const value = await look();
    if (value) return value as NonNullable<Exclude<Value, false>>;
    if (Date.now() > until) throw new Error(`Gave up waiting for ${what}`);
    await pause(10);
  }
}

export const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
