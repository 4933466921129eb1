// Every setting and its default. docs/configuration.md says what each means.
import { join, resolve } from 'node:path';
import type { z } from 'zod';
import { CODEC_LIMITS } from '../codec/limits.js';
import { merged } from '../platform/merged.js';
import { canonicalUri } from '../sip/message/uri.js';
import { gatewaySchema, refuseOverlaps } from './gateways.js';
import * as value from './values.js';
import { count, duration, flag, list, oneOf, section, size, token, uri } from './values.js';

export const user = section({
  id: uri,
  identity: uri.optional(),
  contact: value.hop.optional(),
  token: token.optional(),
  groups: list(uri).prefault([]),
  home: oneOf('mcdata', 'iwf').default('mcdata'),
  bound: flag.default(true),
  transmit: flag.default(true),
  maxOneToOne: size.optional(),
  sendsTo: list(uri).prefault([]),
  receivesFrom: list(uri).prefault([]),
  reportsDispositions: flag.default(true),
  // Where one of these is absent, its reader applies the default, which also holds for a user whom only a token names.
  raisesAlerts: flag.optional(),
  cancelsAlerts: oneOf('any', 'own', 'none').optional(),
  alertGroup: uri.optional(),
  organisation: value.text.optional(),
  takesOverAliases: flag.optional(),
  queriesAliases: flag.optional(),
  sendsAdHoc: flag.optional(),
  joinsAdHoc: flag.optional(),
}).transform((given) => merged(given, { identity: given.identity ?? given.id }));

const listedGroup = section({
  id: uri,
  name: value.text.optional(),
  members: list(uri, 0, CODEC_LIMITS.groupMembers),
  statuses: list(section({ id: value.statusId, text: value.text })).prefault([]),
});

const alias = section({ id: uri, users: list(uri), maxHolders: count.default(1), takeOver: flag.default(false) });

const partner = section({
  domain: value.domain,
  terminating: uri.optional(),
  controlling: uri.optional(),
  nextHop: value.hop,
  trusted: list(value.sourceOrName).prefault([]),
}).transform((given) => ({
  ...given,
  terminating: given.terminating ?? defaultPsi('terminating', given.domain),
  controlling: given.controlling ?? defaultPsi('controlling', given.domain),
}));

const PSI_USER_PARTS = {
  participating: 'mcdata',
  terminating: 'terminating',
  controlling: 'controlling',
  iwf: 'iwf',
  iwfControlling: 'iwf-controlling',
};

export type PsiName = keyof typeof PSI_USER_PARTS;

export const psiNames = Object.keys(PSI_USER_PARTS) as PsiName[];

export function defaultPsi(name: PsiName, domain: string): string {
  return canonicalUri(`sip:${PSI_USER_PARTS[name]}@${domain}`);
}

function eachPsi<Value>(valueOf: (name: PsiName) => Value): Record<PsiName, Value> {
  return Object.fromEntries(psiNames.map((name) => [name, valueOf(name)])) as Record<PsiName, Value>;
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- Settings is inferred from this
export function settingsSchema(baseFolder: string) {
  const path = value.path(baseFolder);
  return section({
    domain: value.domain,
    log: section({
      level: oneOf('debug', 'info', 'warn', 'error', 'silent').default('info'),
    }).prefault({}),
    sip: section({
      listen: list(value.listener, 1).prefault(['udp:127.0.0.1:5060', 'tcp:127.0.0.1:5060']),
      trusted: list(value.source).prefault(['127.0.0.1/32', '::1/128']),
      core: value.hop.optional(),
      contact: value.hop.optional(),
      advertise: value.advertisedHost.optional(),
      identity: oneOf('asserted', 'from').default('asserted'),
      assertOwnPsi: flag.default(false),
      t1: duration().prefault('500ms'),
      tls: section({
        key: path,
        cert: path,
        ca: path.optional(),
        trustedNames: list(value.certificateName).optional(),
      }).optional(),
    }).prefault({}),
    msrp: section({
      listen: list(value.streamListener).prefault([]),
      advertise: value.domainOrAddress.optional(),
      connectTo: list(value.source).prefault([]),
    }).prefault({}),
    http: section({
      listen: value.hostAndPort.prefault('127.0.0.1:8080'),
      adminToken: token.optional(),
      readToken: token.optional(),
      publicUrl: value.httpUrl.optional(),
      tls: section({ key: path, cert: path }).optional(),
    }).prefault({}),
    store: value.folderOrPostgres(baseFolder).prefault('./data'),
    psi: section(eachPsi(() => uri.optional())).prefault({}),
    timers: section({
      TDC1: duration().prefault('5s'),
      TDC2: duration().prefault('24h'),
      maxTDC2: duration().prefault('90d'),
      TDP1: duration().prefault('60s'),
      delivery: duration().prefault('10m'),
      retention: duration().prefault('7d'),
      gateway: duration().prefault('5m'),
      unusedFile: duration().prefault('1h'),
    }).prefault({}),
    limits: section({ waitingPerRecipient: count.default(10_000), sendsPerMinute: count.optional() }).prefault({}),
    dispositions: section({
      aggregate: flag.default(true),
      perMessage: count.default(50),
      maxSize: size.prefault('32 KiB'),
      addSenderId: flag.default(false),
      reportUndelivered: flag.default(true),
    }).prefault({}),
    sds: section({
      maxOneToOne: size.optional(),
      maxSignallingPlane: size.optional(),
      autoSend: size.optional(),
      autoReceive: size.optional(),
    }).prefault({}),
    files: section({
      directory: path.optional(),
      maxSize: size.prefault('2 GiB'),
      quota: size.prefault('50 GiB'),
      userQuota: size.optional(),
      autoReceive: size.optional(),
      maxOneToOne: size.optional(),
    }).prefault({}),
    groups: section({
      directory: path.optional(),
      list: list(listedGroup).prefault([]),
      affiliation: oneOf('explicit', 'all-members').default('explicit'),
      server: section({
        xcapRoot: value.httpUrl,
        token: token.optional(),
        timeout: duration().prefault('5s'),
        revalidate: duration(0).prefault('60s'),
      }).optional(),
    }).prefault({}),
    aliases: list(alias).prefault([]),
    adHoc: section({ enabled: flag.default(true), maxParticipants: count.default(1000) }).prefault({}),
    partners: list(partner).prefault([]),
    users: list(user).prefault([]),
    usersFile: path.optional(),
    authorisation: section({
      maxClients: count.default(8),
      jwt: section({
        keys: path,
        issuer: value.text.optional(),
        audience: value.text.optional(),
        listedUsersOnly: flag.default(false),
      }).optional(),
    }).prefault({}),
    iwf: section({
      token: token.optional(),
      maxText: count.optional(),
      gateways: list(gatewaySchema(baseFolder)).superRefine(refuseOverlaps).prefault([]),
      groups: list(
        section({ id: uri, controlled: flag.default(true), reportsDispositions: flag.default(true) }),
      ).prefault([]),
    }).prefault({}),
    inspector: section({ stately: value.inspectorUrl.default(false) }).prefault({}),
  }).transform((given) => ({
    ...given,
    psi: eachPsi((name) => given.psi[name] ?? defaultPsi(name, given.domain)),
    files: {
      ...given.files,
      userQuota: given.files.userQuota ?? Math.max(given.files.maxSize, Math.ceil(given.files.quota / 2)),
      directory:
        given.files.directory ??
        (value.isPostgresUrl(given.store) ? resolve(baseFolder, 'files') : join(given.store, 'files')),
    },
  }));
}

/**
 * Durations are milliseconds, sizes octets, IDs canonical and paths absolute. `store` is a folder or a URL.
 * `users` includes those of `usersFile`.
 */
export type Settings = z.output<ReturnType<typeof settingsSchema>>;

/** What mcdata.yaml holds. A duration may also be a number of milliseconds. */
export type SettingsInput = z.input<ReturnType<typeof settingsSchema>>;

export type User = z.output<typeof user>;

export type Partner = z.output<typeof partner>;

const USER_DEFAULTS = user.parse({ id: 'sip:nobody@example' });

/** A user as if listed with nothing but this ID, which must be canonical. */
export const plainUser = (id: string): User => ({ ...USER_DEFAULTS, id, identity: id });
