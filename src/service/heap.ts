import { setFlagsFromString } from 'node:v8';

/** Suits V8's collector to a server whose objects live for one commit. For a process that runs nothing else. */
export function tuneHeap(): void {
  // A whole batch of requests is alive at once. V8 takes that for long life, and would allocate them all as old.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // With memory to spare, V8 lets the heap grow to four times what is alive before it collects.
  setFlagsFromString('--heap-growing-percent=200');
}
