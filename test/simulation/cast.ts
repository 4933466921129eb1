/** Who takes part, and the settings that a seed chooses among. */
import { readGroupDocument, writeGroupDocument } from '../../src/codec/groupDocument.js';
import { parseSettings } from '../../src/settings/load.js';

const local = (name: string) => `sip:${name}@mcdata.example`;
const partners = (name: string) => `sip:${name}@partner.example`;

export const CLIENTS = ['ana', 'ben', 'cy'].map(local);
export const PARTNER_USERS = ['pat', 'quin'].map(partners);
/** A user of this server who is in no group, and to whom nothing is sent. */
export const OUTSIDER = local('dee');
export const PARTNER_GROUP = partners('coastguard');

export const GROUPS: Record<string, string[]> = {
  [local('harbour')]: [...CLIENTS, ...PARTNER_USERS],
  [local('pilots')]: [CLIENTS[0]!, CLIENTS[1]!, PARTNER_USERS[0]!],
};

export const PSI = {
  participating: local('mcdata'),
  terminating: local('terminating'),
  controlling: local('controlling'),
  partnerControlling: partners('controlling'),
};

export const SERVER_PORT = 5060;
export const PARTNER_PORT = 5070;
const WITH_CONTACT = [...CLIENTS, OUTSIDER];
export const PORTS = [PARTNER_PORT, ...WITH_CONTACT.map((_, index) => PARTNER_PORT + 1 + index)];

export const isPartners = (id: string) => id.endsWith('@partner.example');
export const portOf = (id: string) => PORTS[WITH_CONTACT.indexOf(id) + 1]!;
const hopAt = (port: number) => `sip:127.0.0.1:${port};transport=udp`;

export const GROUP_DOCUMENTS = Object.entries(GROUPS).map(([id, members]) =>
  readGroupDocument(writeGroupDocument({ id, members }), (uri) => uri),
);

/** After this no party begins anything. `retention` is longer than all that can follow, as it is in service. */
export const PARTIES_STOP_MS = 9000;

const settingsWith = (TDC1: number, TDP1: number, TDC2: number, dispositions: object) =>
  parseSettings(
    {
      domain: 'mcdata.example',
      sip: { t1: 30 },
      timers: { TDC1, TDP1, TDC2, delivery: 4000, unusedFile: 3000, retention: 30_000 },
      dispositions,
      groups: { affiliation: 'all-members' },
      partners: [{ domain: 'partner.example', nextHop: hopAt(PARTNER_PORT) }],
      users: WITH_CONTACT.map((id) => ({ id, contact: hopAt(portOf(id)) })),
    },
    '/simulation',
  );

export const SETTINGS = [
  settingsWith(300, 200, 1500, {}),
  settingsWith(1500, 700, 4000, {}),
  settingsWith(800, 100, 600, { perMessage: 2 }),
  settingsWith(2500, 400, 2500, { reportUndelivered: false }),
  settingsWith(500, 300, 2000, { aggregate: false }),
];
