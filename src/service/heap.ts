import { constants, PerformanceObserver } from 'node:perf_hooks';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

/**
 * A request's objects live until its delivery is committed. In Node's usual young generation, half this size, they
 * would outlast two collections and move to the old one.
 */
export const SERVICE_HEAP = { maxYoungGenerationSizeMb: 96 };

/** How much garbage may gather between two full collections. */
const HEADROOM = 64 * 1024 * 1024;
const GROWTH_PERCENT = { least: 30, most: 200 };

/** V8 takes only a share of what is alive, and by itself lets the heap grow to four times that. */
function limitGrowth(): void {
  const percent = Math.round((100 * HEADROOM) / getHeapStatistics().used_heap_size);
  setFlagsFromString(
    `--heap-growing-percent=${Math.min(Math.max(percent, GROWTH_PERCENT.least), GROWTH_PERCENT.most)}`,
  );
}

/** Suits V8's collector to a server whose objects live for one commit. For a process that runs nothing else. */
export function tuneHeap(): void {
  // A whole batch of requests is alive at once, so V8 would take them for long-lived and put them in the old
  // generation.
  setFlagsFromString('--no-allocation-site-pretenuring');
  limitGrowth();
  new PerformanceObserver((list) => {
    const kinds = list.getEntries().map((entry) => (entry as { detail?: { kind?: number } }).detail?.kind);
    if (kinds.includes(constants.NODE_PERFORMANCE_GC_MAJOR)) limitGrowth();
  }).observe({ entryTypes: ['gc'] });
}
