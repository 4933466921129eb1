/**
 * A long list in a context. A step may not change the list it was given, and copying thousands of items at each of
 * thousands of steps is quadratic. So the list is cut into pages, and a change copies one of them.
 */
export type Pages<Item> = Item[][];

const PAGE_SIZE = 64;

export function paged<Item>(items: readonly Item[]): Pages<Item> {
  const pages: Pages<Item> = [];
  for (let at = 0; at < items.length; at += PAGE_SIZE) pages.push(items.slice(at, at + PAGE_SIZE));
  return pages;
}

export function itemAt<Item>(pages: Pages<Item>, index: number): Item | undefined {
  return pages[Math.floor(index / PAGE_SIZE)]?.[index % PAGE_SIZE];
}

export function lengthOf(pages: Pages<unknown>): number {
  return Math.max(0, pages.length - 1) * PAGE_SIZE + (pages.at(-1)?.length ?? 0);
}

/** A copy with this item at `index`. An index equal to the length appends. */
export function withItem<Item>(pages: Pages<Item>, index: number, item: Item): Pages<Item> {
  const number = Math.floor(index / PAGE_SIZE);
  const page = pages[number]?.slice() ?? [];
  page[index % PAGE_SIZE] = item;
  const copy = pages.slice();
  copy[number] = page;
  return copy;
}
