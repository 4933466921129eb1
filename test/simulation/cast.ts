/** Who takes part, and the settings that a seed chooses among. */
import { readGroupDocument, writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { parseSettings } from '../../src/settings/load.js';

const local = (name: string) => `sip:${name}@mcdata.example`;
const partners = (name: string) => `sip:${name}@partner.example`;

export const CLIENTS = ['ana', 'ben', 'cy'].map(local);
export const PARTNER_USERS = ['pat', 'quin'].map(partners);
/** A user of this server who is in no group, and to whom nothing is sent. */
export const OUTSIDER = local('dee');
export const PARTNER_GROUP = partners('coastguard');
/** Homed in the IWF. */
export const RADIO = local('ray');
/** Joins or leaves the harbour group during the run, where affiliation is explicit. */
export const ROAMER = CLIENTS[2]!;
/** Is bound only while authorised, and changes between two devices. Receives, and says nothing. */
export const WANDERER = local('eve');
export const WANDERERS_TOKEN = 'token-of-the-wanderer-in-the-simulation';
export const DEVICES = ['phone', 'tablet'].map((name) => `sip:eves-${name}@ims.example`);
export const HARBOUR = local('harbour');
export const DUTY = local('duty');
export const PILOTS = local('pilots');
const TUGS = local('tugs');

export const GROUPS: Record<string, string[]> = {
  [HARBOUR]: [...CLIENTS, ...PARTNER_USERS],
  [PILOTS]: [CLIENTS[0]!, CLIENTS[1]!, PARTNER_USERS[0]!],
  [TUGS]: [CLIENTS[0]!, PARTNER_USERS[1]!, RADIO],
};

export const PSI = {
  participating: local('mcdata'),
  terminating: local('terminating'),
  controlling: local('controlling'),
  partnerControlling: partners('controlling'),
};

export const SERVER_PORT = 5060;
export const PARTNER_PORT = 5070;
const WITH_CONTACT = [...CLIENTS, OUTSIDER, WANDERER];
/** It speaks no SIP. Its port only names its link. */
export const GATEWAY_PORT = 8080;
export const PORTS = [PARTNER_PORT, ...WITH_CONTACT.map((_, index) => PARTNER_PORT + 1 + index), GATEWAY_PORT];

export const isPartners = (id: string) => id.endsWith('@partner.example');
export const portOf = (id: string) => PORTS[WITH_CONTACT.indexOf(id) + 1]!;
const hopAt = (port: number) => `sip:127.0.0.1:${port};transport=udp`;

export const GROUP_DOCUMENTS = Object.entries(GROUPS).map(([id, members]) =>
  readGroupDocument(writeGroupDocument({ id, members }), (uri) => uri),
);

/** After this no party begins anything. `retention` is longer than all that can follow, as it is in service. */
export const PARTIES_STOP_MS = 9000;

const groupsOf = (id: string) => Object.keys(GROUPS).filter((group) => GROUPS[group]!.includes(id));

interface Choices {
  dispositions?: object;
  iwf?: object;
  delivery?: number;
  /** Makes affiliation explicit. Our other users are in their groups by the settings, and the partner's are in none. */
  roamerStartsIn?: string[];
}

const settingsWith = (
  TDC1: number,
  TDP1: number,
  TDC2: number,
  { roamerStartsIn, delivery = 4000, ...sections }: Choices = {},
) =>
  parseSettings(
    {
      domain: 'mcdata.example',
      sip: { t1: 30 },
      timers: { TDC1, TDP1, TDC2, delivery, gateway: 1500, unusedFile: 3000, retention: 30_000 },
      groups: { affiliation: roamerStartsIn ? 'explicit' : 'all-members' },
      aliases: [{ id: DUTY, users: CLIENTS, takeOver: true }],
      partners: [{ domain: 'partner.example', nextHop: hopAt(PARTNER_PORT) }],
      users: [
        ...WITH_CONTACT.map((id) => ({
          id,
          contact: hopAt(portOf(id)),
          groups: id === ROAMER ? (roamerStartsIn ?? []) : groupsOf(id),
          ...(id === WANDERER && { bound: false, token: WANDERERS_TOKEN }),
        })),
        { id: RADIO, home: 'iwf', groups: groupsOf(RADIO) },
      ],
      ...sections,
      iwf: { token: 'gateway-token-of-the-simulation', ...sections.iwf },
    },
    '/simulation',
  );

export const SETTINGS = [
  settingsWith(300, 200, 1500),
  settingsWith(1500, 700, 4000, { iwf: { groups: [{ id: TUGS }] } }),
  settingsWith(800, 100, 600, { dispositions: { perMessage: 2 } }),
  settingsWith(2500, 400, 2500, { dispositions: { reportUndelivered: false } }),
  settingsWith(500, 300, 2000, { dispositions: { aggregate: false }, delivery: 12_000 }),
  settingsWith(400, 200, 5000, { delivery: 12_000 }),
  settingsWith(600, 300, 1500, { roamerStartsIn: [] }),
  settingsWith(1200, 500, 3000, { roamerStartsIn: [HARBOUR], iwf: { groups: [{ id: TUGS }] } }),
];
