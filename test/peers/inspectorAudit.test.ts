import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { groupScene } from '../history/scene.js';
import { inspect, shows } from './inspectorTools.js';

describe("the inspector's audit trail", () => {
  it('is downloaded for the last day, and a range that runs backwards is explained', async () => {
    const { site, ids, ben } = await groupScene();
    const page = await inspect(site);
    await page.getByRole('link', { name: 'Audit' }).click();
    const button = page.getByRole('button', { name: 'Download' });
    const [download] = await Promise.all([page.waitForEvent('download'), button.click()]);
    expect(download.suggestedFilename()).toMatch(/^audit-20[\d-]+\.csv$/);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(new RegExp(`${ids.messageId},.*,${ben.id},done,`));

    await page.getByLabel('To (UTC)').fill('2001-01-01T00:00');
    await button.click();
    await shows(page.locator('main').getByRole('status'), '"until" is before "since"');
  });
});
