/** The example's alerts, under Prometheus's own tool. */
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';
import { parse } from 'yaml';
import { writeConfig } from '../support/process.js';
import { ADMIN_TOKEN, startSite, tempFolder } from '../support/site.js';

const FILE = fileURLToPath(new URL('../../docs/examples/prometheus-rules.yml', import.meta.url));
const rules: { alert: string; expr: string }[] = parse(readFileSync(FILE, 'utf8')).groups[0].rules;
const promtool = async (...words: string[]) => (await promisify(execFile)('promtool', words)).stdout;

/** For each alert, series with their values on a good day and on a bad one. */
const DAYS: Record<string, [series: string, good: string, bad: string][]> = {
  McdataDown: [['up{job="mcdata"}', '1x30', '0x30']],
  McdataStoreFailing: [['mcdata_store_failures_total', '3x30', '0+1x30']],
  McdataRecordsSetAside: [['mcdata_stored{kind="setAside"}', '0x30', '1x30']],
  McdataRequestStuck: [['mcdata_owed_oldest_age_seconds', '20x30', '0+60x30']],
  McdataManyRequestsOwed: [['mcdata_owed_requests', '40x30', '20000x30']],
  McdataManyUsersAway: [['mcdata_users_away', '3x30', '400x30']],
  McdataDeliverySlow: [
    ['mcdata_delivery_seconds_bucket{le="2.5"}', '0+9x30', '0+1x30'],
    ['mcdata_delivery_seconds_bucket{le="5"}', '0+10x30', '0+10x30'],
    ['mcdata_delivery_seconds_bucket{le="+Inf"}', '0+10x30', '0+10x30'],
  ],
  McdataRequestsGivenUp: [['mcdata_requests_abandoned_total', '7x30', '0+1x30']],
  McdataGatewayDown: [['mcdata_gateway_up{gateway="harbour"}', '1x30', '0x30']],
};

it('promtool accepts the rules, and each fires on a bad day and not on a good one', async () => {
  expect(await promtool('check', 'rules', FILE)).toContain(`SUCCESS: ${rules.length} rules`);
  const tests = rules.flatMap(({ alert }) =>
    [false, true].map((isBad) => ({
      interval: '1m',
      input_series: DAYS[alert]!.map(([series, good, bad]) => ({ series, values: isBad ? bad : good })),
      promql_expr_test: [
        {
          expr: `count(ALERTS{alertname="${alert}",alertstate="firing"})`,
          eval_time: '30m',
          exp_samples: isBad ? [{ labels: '{}', value: 1 }] : [],
        },
      ],
    })),
  );
  expect(await promtool('test', 'rules', writeConfig(tempFolder(), { rule_files: [FILE], tests }))).toContain(
    'SUCCESS',
  );
});

it('a new service has every metric that the rules name', async () => {
  const { url } = await startSite({});
  const metrics = await (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })).text();
  const named = rules.flatMap(({ expr }) => expr.match(/mcdata_\w+(\{.*?\})?/g) ?? []);
  expect(named.filter((name) => !metrics.includes(`\n${name}`))).toEqual([]);
  expect(metrics).toContain('mcdata_gateway_up{gateway=');
});
