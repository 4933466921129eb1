/** What is told of a recipient who is away, and what a replay makes of it. */
import { expect, it } from '@jest/globals';
import { replay } from '../../../src/history/index.js';
import type { Story } from '../../../src/history/story/story.js';
import { ASKS, freshIds } from '../../support/octets.js';
import { run, standings, startScene } from '../scene.js';

const WAITS = 'the recipient is away, and the message waits';
const HOUR = 3_600_000;

/** The first SDS to Cy has failed once, and the second is held behind it. */
async function cyIsAway() {
  const scene = await startScene();
  const { ana, cy, until } = scene;
  const [tried, held] = [freshIds(), freshIds()];
  cy.answer = () => ({ status: 480, headers: [['Retry-After', '300']] });
  for (const ids of [tried, held]) {
    await ana.sds(ids, { to: cy.id, asks: ASKS.NOTHING });
    await until(ids, ({ seq }) => seq === 2);
  }
  return { ...scene, tried, held };
}

const labels = ({ steps }: Story) => steps.map(({ arrows }) => arrows.map(({ label }) => label));

it('a held request has no try and no arrow, and each try is drawn when it ends', async () => {
  const { ana, cy, tried, held, story, until } = await cyIsAway();
  const waiting = await story(held);
  expect(standings(waiting)).toEqual([[cy.id, 'retrying', `not tried yet; ${WAITS}`]]);
  expect(waiting.recipients[0]).toMatchObject({ tries: 0, waitsUntil: waiting.timers[0]!.dueAt });
  expect(labels(waiting)).toEqual([['SDS'], []]);
  expect(labels(await story(held, '?limit=1'))).toEqual([['SDS']]);

  cy.answer = () => ({ status: 200 });
  await cy.sds(freshIds(), { to: ana.id });
  const second = await until(held, ({ totals }) => totals.done);
  const first = await story(tried);
  expect(labels(first)).toEqual([['SDS', 'SDS'], ['480'], ['SDS, try 2', '200']]);
  expect(labels(second)).toEqual([['SDS'], [], ['SDS', '200']]);
  expect([first, second].map(({ recipients }) => recipients[0]!.tries)).toEqual([2, 1]);
});

it('a request has a last try, and is given up', async () => {
  const { ana, cy, until, story } = await startScene({ timers: { delivery: '2s' } });
  const ids = freshIds();
  cy.answer = () => ({ status: 480, headers: [['Retry-After', '300']] });
  await ana.sds(ids, { to: cy.id });
  const told = await until(ids, ({ totals }) => totals.failed);
  expect(told.recipients[0]!.text).toBe('not reached: 480 (Temporarily Unavailable) after 2 tries, given up');
  expect(told.steps[2]!.text).toBe(`the time for delivery runs out for ${cy.id}; it gets a last try`);
  expect((await story(ids, '?atSeq=3')).recipients[0]!.text).toContain('it gets a last try');
});

it('a request that alone keeps failing steps aside', async () => {
  const { ana, cy, until } = await startScene();
  const ids = freshIds();
  let isFirst = true;
  let failing: string | undefined;
  cy.answer = ({ request }) => {
    if (isFirst) failing = request.headers.get('call-id');
    isFirst = false;
    return { status: request.headers.get('call-id') === failing ? 500 : 200 };
  };
  await ana.sds(ids, { to: cy.id });
  await ana.sds(freshIds(), { to: cy.id });
  const { recipients } = await until(ids, (told) => told.recipients[0]!.text.includes('stepped aside'));
  expect(recipients[0]).toMatchObject({ standing: 'retrying', nextTryAt: expect.any(Number) });
});

it("the recipient's own record is shown, exported and replayed", async () => {
  const { cy, held, config, file } = await cyIsAway();
  expect((await run('show', held.messageId, '-c', config)).output).toContain(`recipient:${cy.id}`);
  expect((await run('show', 'recipient:cy', '-c', config)).output).toMatch(
    /away\.waiting[^]*backOff[^]*fails: 480; all requests wait[^]*another request joins the queue/,
  );
  await run('export', `recipient:${cy.id}`, '-c', config, '-o', file('cy'));
  expect((await run('replay', file('cy'), '--verify')).output).toContain('no difference');
  expect((await run('replay', file('cy'), '--advance', '5m')).output).toContain('one request goes as a probe');
  expect((await run('show', 'recipient:ben', '-c', config)).error).toContain('nothing is held for sip:ben@');
});

it.each(['tried', 'held'] as const)('what-ifs work on a request that was %s', async (which) => {
  const scene = await cyIsAway();
  const file = await scene.exported(scene[which]);
  const states = (options: Parameters<typeof replay>[1]) =>
    replay(file, options).steps.flatMap(({ transitions, at }, _, [first]) =>
      transitions
        .filter(({ instance }) => instance.startsWith('deliveryRetry'))
        .map(({ to }) => ({ to, after: at - first!.at })),
    );
  const answers = [480, 480, 200].map((answer) => ({ to: 'cy', answer }));
  expect(states({ actions: answers }).map(({ to }) => to)).toEqual(['queued', 'queued', 'queued', 'reached']);
  expect(states({ timers: { delivery: 5000 }, actions: [{ advance: HOUR }] }).slice(1)).toEqual([
    { to: 'lastTry', after: 5000 },
    { to: 'abandoned', after: 5000 },
  ]);
  const unheard = replay(file, { actions: [{ advance: HOUR }] });
  expect(unheard.steps.at(-1)!.text).toContain('is withdrawn');
  expect([replay(file).unanswered.length, unheard.unanswered.filter(({ to }) => to === scene.cy.id)]).toEqual([1, []]);
});
