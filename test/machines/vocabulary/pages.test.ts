import { expect, it } from '@jest/globals';
import { itemAt, lengthOf, paged, withItem } from '../../../machines/vocabulary/pages.js';

it.each([0, 1, 63, 64, 65, 128, 200])('a list of %d in pages reads and changes as an array does', (length) => {
  const items = Array.from({ length }, (_, index) => index);
  const pages = paged(items);
  expect(lengthOf(pages)).toBe(length);
  for (let index = -1; index <= length; index++) expect(itemAt(pages, index)).toBe(items[index]);
  for (let index = 0; index <= length; index++) {
    expect(withItem(pages, index, -1)).toEqual(paged(items.toSpliced(index, 1, -1)));
  }
  expect(pages.flat()).toEqual(items);
});
