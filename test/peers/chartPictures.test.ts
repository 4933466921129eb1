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
