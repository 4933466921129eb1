import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { readGroupDocument } from '../../src/codec/documents/groupDocument.js';

it('the example of a group document loads without a warning, and means what its comments say', () => {
  const example = readFileSync(new URL('../../docs/examples/group.xml', import.meta.url));
  expect(readGroupDocument(example, (uri) => uri)).toEqual({
    id: 'sip:pilots@mcdata.example',
    name: 'Harbour pilots',
    disabled: false,
    preconfiguredOnly: false,
    allowsSds: true,
    allowsFd: true,
    supportsSds: true,
    supportsFd: true,
    maxSdsSize: 1000,
    maxFdSize: 10_000_000,
    allowsStatus: true,
    statuses: new Map([[1, 'On board']]),
    members: new Map([
      ['sip:ana@mcdata.example', { mayTransmit: true, mayAlert: true }],
      ['sip:ben@mcdata.example', { mayTransmit: false, mayAlert: true }],
      ['sip:radio-7@lmr.example', { mayTransmit: true, mayAlert: true, maxRequestSize: 500 }],
    ]),
    notes: [],
  });
});
