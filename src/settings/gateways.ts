// The settings of `iwf.gateways`. The server reads them, and so does `mcdata gateway`.
import { isIPv4 } from 'node:net';
import { resolve } from 'node:path';
import { z } from 'zod';
import { UserError } from '../platform/errors.js';
import { canonicalUri, isUri } from '../sip/message/uri.js';
import * as value from './values.js';
import { flag, list, oneOf, scalar, section, token, uri } from './values.js';

/** Stands for a radio's number in its ID. */
export const NUMBER = '{n}';
/** TETRA and DMR both number radios and talkgroups in 24 bits. */
const HIGHEST_NUMBER = 2 ** 24 - 1;

const between = (what: string, least: number, most: number): z.ZodType<number, number | string> =>
  scalar<number, number | string>(`${what}, from ${least} to ${most}`, (text) =>
    /^(\d+|0x[\da-f]+)$/i.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined,
  );

const radioNumber = between("a radio's number", 1, HIGHEST_NUMBER);
const network = between('the first number of an IPv4 address', 1, 239);
const port = between('a port', 1, 65_535);
const name = scalar('a name of up to 40 ASCII letters, digits, - and _', (text) =>
  /^[a-z\d][\w-]{0,39}$/i.test(text) ? text : undefined,
);
const ownAddress = scalar("this computer's IPv4 address on the radio's interface, such as 192.168.10.2", (text) =>
  isIPv4(text) && text !== '0.0.0.0' ? text : undefined,
);

const device = scalar('a serial port, such as /dev/ttyACM0 or COM3, or tcp:HOST:PORT', (text) => {
  const tcpPort = Number(/^tcp:(?:[\w.-]+|\[[\da-f:]+\]):(\d+)$/i.exec(text)?.[1]);
  return !/^tcp:/i.test(text) || (tcpPort >= 1 && tcpPort <= 65_535) ? text : undefined;
});

const idPattern = scalar(`an ID, or a pattern such as 'sip:${NUMBER}@tetra.example'`, (text) => {
  const mark = '918273645';
  const sample = text.replace(NUMBER, mark);
  return isUri(sample) && !/[\s{}]/.test(sample) ? canonicalUri(sample).replace(mark, NUMBER) : undefined;
});

/** `{ 9001: value }`, as pairs in the order of their numbers. */
function numbered<Out>(
  key: z.ZodType<number, number | string>,
  item: z.ZodType<Out, string>,
): z.ZodType<[number, Out][], Record<string, string>> {
  const error = 'must hold "number: value" lines';
  return z
    .preprocess((given: Record<string, string>): unknown => given ?? {}, z.record(z.string(), item, { error }))
    .transform((given, { issues }) =>
      Object.entries(given).map(([text, each]): [number, Out] => {
        const { data = 0, error: fault } = key.safeParse(text);
        for (const { message } of fault?.issues ?? [])
          issues.push({ code: 'custom', message, input: text, path: [text] });
        return [data, each];
      }),
    );
}

const range = section({ ids: idPattern, from: radioNumber.optional(), to: radioNumber.optional() });

const radios = z
  .preprocess((given: z.input<typeof range> | string) => (typeof given === 'string' ? { ids: given } : given), range)
  .transform(({ ids, from, to = from }, { issues }) => {
    const fault = (key: string, message: string): number =>
      issues.push({ code: 'custom', message, input: ids, path: [key] });
    if (from === undefined && ids.includes(NUMBER)) fault('from', `is missing: give the first number for ${NUMBER}`);
    else if (to !== from && !ids.includes(NUMBER)) fault('ids', `needs ${NUMBER}, which stands for each number`);
    else if (Number(to) < Number(from)) fault('to', 'is less than from');
    return { ids, from, to };
  });

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- GatewaySettings is inferred from this
export function gatewaySchema(baseFolder: string) {
  return section({
    name,
    token,
    radios: list(radios, 1),
    talkgroups: numbered(between("a talkgroup's number", 1, HIGHEST_NUMBER), uri).prefault({}),
    kind: oneOf('tetra', 'mototrbo').optional(),
    defaultTo: uri.optional(),
    statuses: numbered(between('a status', 0, 65_535), value.text).prefault({}),
    store: value.path(baseFolder).optional(),

    // TETRA
    device: device.optional(),
    baudRate: between('the speed of the serial port', 300, 4_000_000).default(9600),
    rtscts: flag.default(false),
    maxOctets: between('the length of the longest SDS, in octets', 32, 255).default(130),
    longText: oneOf('concatenated', 'numbered').default('concatenated'),
    confirmAt: oneOf('delivered', 'accepted').default('delivered'),

    // MOTOTRBO
    address: ownAddress.optional(),
    network: network.default(12),
    groupNetwork: network.default(225),
    tmsPort: port.default(4007),
    arsPort: port.default(4005),
    repeatAfter: value.duration().prefault('10s'),
    hearTalkgroups: flag.default(false),
    plainAcknowledgement: flag.default(false),
  }).transform((given, { issues }) => {
    const need = (key: 'device' | 'address', what: string): void => {
      if (given[key] !== undefined) return;
      issues.push({ code: 'custom', message: `is missing: give ${what}`, input: given.name, path: [key] });
    };
    if (given.kind === 'tetra') need('device', "the terminal's serial port, such as /dev/ttyACM0, or tcp:HOST:PORT");
    if (given.kind === 'mototrbo') need('address', "this computer's address on the radio's interface");
    const unnumbered = given.kind ? given.radios.findIndex(({ from }) => from === undefined) : -1;
    if (unnumbered >= 0) {
      const message = "needs the radio's number: write { ids: ID, from: NUMBER }";
      issues.push({ code: 'custom', message, input: given.name, path: ['radios', unnumbered] });
    }
    return { ...given, store: given.store ?? resolve(baseFolder, 'gateways', given.name) };
  });
}

export type GatewaySettings = z.output<ReturnType<typeof gatewaySchema>>;

export type RadioRange = GatewaySettings['radios'][number];

/** The number in an ID, if the ID is of this range. A radio that is named alone and has no number gives 0. */
export function numberIn({ ids, from = 0, to = 0 }: RadioRange, id: string): number | undefined {
  const [before = '', after] = ids.split(NUMBER);
  if (after === undefined) return id === ids ? from : undefined;
  if (!id.startsWith(before) || !id.endsWith(after)) return undefined;
  const digits = id.slice(before.length, id.length - after.length);
  return /^[1-9]\d*$/.test(digits) && Number(digits) >= from && Number(digits) <= to ? Number(digits) : undefined;
}

export function numberOfRadio({ radios }: Pick<GatewaySettings, 'radios'>, id: string): number | undefined {
  return radios.map((each) => numberIn(each, id)).find((number) => number !== undefined);
}

export function idOfRadio({ radios }: Pick<GatewaySettings, 'radios'>, number: number): string | undefined {
  return radios.find(({ from = 0, to = 0 }) => number >= from && number <= to)?.ids.replace(NUMBER, String(number));
}

const shareNumbers = ({ from = 0, to = 0 }: RadioRange, other: RadioRange): boolean =>
  from <= (other.to ?? 0) && (other.from ?? 0) <= to;

function shareIds(one: RadioRange, other: RadioRange): boolean {
  if (!one.ids.includes(NUMBER)) return numberIn(other, one.ids) !== undefined;
  if (!other.ids.includes(NUMBER)) return numberIn(one, other.ids) !== undefined;
  return one.ids === other.ids && shareNumbers(one, other);
}

/** A radio has one gateway, and within a gateway a number or a group means one thing. */
export function refuseOverlaps(gateways: GatewaySettings[], context: z.RefinementCtx): void {
  const earlier: { range: RadioRange; gateway: GatewaySettings }[] = [];
  gateways.forEach((gateway, at) => {
    const fault = (path: PropertyKey[], message: string): void =>
      context.addIssue({ code: 'custom', message, path: [at, ...path] });
    gateway.radios.forEach((range, place) => {
      const clash = earlier.find(
        (other) =>
          shareIds(range, other.range) ||
          (other.gateway === gateway && range.from !== undefined && shareNumbers(range, other.range)),
      );
      if (clash) fault(['radios', place], `overlaps radios of the gateway ${clash.gateway.name}: give each radio once`);
      earlier.push({ range, gateway });
    });
    gateway.talkgroups.forEach(([number, group], place, all) => {
      if (all.findIndex(([, other]) => other === group) === place) return;
      fault(['talkgroups', String(number)], 'names a group that another talkgroup has: give each group one');
    });
  });
}

export function gatewayNamed(gateways: GatewaySettings[], name: string): GatewaySettings {
  const found = gateways.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (found) return found;
  const known = gateways.length > 0 ? `it has ${gateways.map((each) => each.name).join(', ')}` : 'it is empty';
  throw new UserError(`iwf.gateways has no gateway named "${name}": ${known}`);
}
