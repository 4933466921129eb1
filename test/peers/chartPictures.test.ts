import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { machines } from '../../machines/index.js';
import { newPage } from './inspectorTools.js';

it('a browser opens each chart as a picture, as the README shows one', async () => {
  const names = Object.keys(machines);
  const pictures = names.map((name) => {
    const svg = readFileSync(new URL(`../../visualizations/${name}.svg`, import.meta.url), 'base64');
    return `<img alt="${name}" src="data:image/svg+xml;base64,${svg}">`;
  });
  const page = await newPage('null');
  await page.setContent(pictures.join(''));
  const shown = await page
    .locator('img')
    .evaluateAll((images: HTMLImageElement[]) => images.filter((image) => image.naturalWidth).map(({ alt }) => alt));
  expect(shown).toEqual(names);
});

it('no text of a chart runs over its box where a wider font stands in for Helvetica', async () => {
  const page = await newPage('null');
  const svgs = Object.keys(machines).map((name) =>
    readFileSync(new URL(`../../visualizations/${name}.svg`, import.meta.url), 'utf8'),
  );
  await page.setContent(svgs.join('').replaceAll('font-family="Helvetica', 'font-family="DejaVu Sans'));
  const over = await page.locator('.state').evaluateAll((states) =>
    states.flatMap((state) => {
      const edge = state.querySelector('path')?.getBoundingClientRect().right ?? Infinity;
      return [...state.querySelectorAll('text')]
        .filter((text) => text.getBoundingClientRect().right > edge)
        .map((text) => text.textContent);
    }),
  );
  expect(over).toEqual([]);
});
