/** The events of an ordinary SDS, for scenarios to vary. */
import { expect } from '@jest/globals';
import type { Step } from '../../src/engine/step.js';

export const [ANA, BEN, CY, DEE] = ['ana', 'ben', 'cy', 'dee'].map((name) => `sip:${name}@x`) as [
  string,
  string,
  string,
  string,
];
export const GROUP = 'sip:harbour@x';

export const POLICY = {
  delivery: 600_000,
  retention: 86_400_000,
  reportUndelivered: true,
  aggregation: { TDC1: 5000, perMessage: 50, maxSize: 32_768 },
};

export const MESSAGE = {
  service: 'sds',
  sender: ANA,
  controller: 'sip:controlling@x',
  content: 'digest',
  dispositionRequest: 'DELIVERY',
};

export const GOOD_GROUP = {
  documentStatus: 200,
  allowsService: true,
  supportsService: true,
  isMember: true,
  mayTransmit: true,
  isAffiliated: true,
};

export const oneToOne = (facts = {}) => ({
  type: 'pf.request',
  hasExpectedBodies: true,
  requestType: 'one-to-one-sds',
  message: MESSAGE,
  addressees: [BEN],
  size: 10,
  limits: {},
  areIdsTaken: false,
  policy: POLICY,
  ...facts,
});

export const toGroup = (facts = {}) =>
  oneToOne({
    requestType: 'group-sds',
    message: { ...MESSAGE, group: GROUP },
    addressees: [ANA, CY, BEN],
    group: GOOD_GROUP,
    ...facts,
  });

export const notifies = (from: string, disposition: string, facts = {}) => ({
  type: 'pf.notification',
  hasIcsi: true,
  addressees: [ANA],
  report: { from, disposition, octets: new Uint8Array(39) },
  digest: `${from} ${disposition}`,
  ...facts,
});

export const inGroup = { groupId: GROUP, group: { documentStatus: 200, isMember: true } };

/** The status, and the warning's number if it has one. */
export function expectRefusal({ refusal }: Step, status: number, warning?: number) {
  const number = /^\d{3}/.exec(refusal?.text ?? '')?.[0];
  expect([refusal?.status, number === undefined ? number : Number(number)]).toEqual([status, warning]);
}
