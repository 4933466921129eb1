/**
 * A run of its own for standalone SDS by INVITE and MSRP, under the same faults. What got the 200 to its last chunk
 * reaches each recipient, or its sender is told. What was abandoned leaves nothing.
 */
import * as octets from '../../support/octets.js';
import { CLIENTS, PILOTS, GROUPS, PARTNER_USERS, portOf, PSI } from '../cast.js';
import { idsOf } from '../facts.js';
import { Host } from '../host.js';
import { Evidence, hexOf } from '../model/evidence.js';
import { Network } from '../network.js';
import { differenceIn } from '../replay.js';
import type { RunOptions } from '../run.js';
import { BOUNDARY, header, part, readRequest, statusOf, writeRequest, writeResponse } from '../sipText.js';
import { FAULTS_STOP_MS, World } from '../world.js';
import { SimulatedMsrp } from './connections.js';
import * as wire from './text.js';

const HORIZON_MS = FAULTS_STOP_MS + 400_000;
const RETRANSMISSIONS_MS = [0, 100, 300, 700];
const MCDATA = 'application/vnd.3gpp.mcdata-';
const SERVICE_TAGS = ['+g.3gpp.mcdata.sds', '+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds"'];

interface Sds {
  key: string;
  from: string;
  group?: string;
  recipients: string[];
  signalling: Buffer;
  payload: Buffer;
  /** Its sender gives it up in the last chunk. */
  isAbandoned: boolean;
  promisedAt?: number;
}

export async function runMediaPlane(seed: number, { tally, sabotage, print }: RunOptions) {
  // Negated, so that its faults are not those of the seed's main run.
  const world = new World(-seed, tally, print);
  const { clock, dice, facts, surprises } = world;
  const network = new Network(world);
  let msrp: SimulatedMsrp;
  const host = new Host(world, network, sabotage, (life) => (msrp = new SimulatedMsrp(life)));
  const failureOdds = dice.pick([0, 0, 0.3, 0.7]);
  const lacksMediaPlane = dice.pick([undefined, ...CLIENTS]);
  const sent: Sds[] = [];
  /** Every whole MSRP message and MESSAGE that a party took. */
  const taken: { to: string; text: string }[] = [];
  const onAnswer = new Map<string, (text: string) => void>();
  const responses = new Map<string, Buffer>();

  const say = (bytes: Buffer, port: number) => network.carry(port, 'in', () => host.receive(bytes, port));

  function send(sds: Sds) {
    const { from, group, recipients } = sds;
    const [port, callId] = [portOf(from), `invite-${onAnswer.size}`];
    const parts =
      part('application/sdp', Buffer.from(wire.writeSdp('sendonly'))) +
      part(`${MCDATA}info+xml`, octets.info({ type: group ? 'group-sds' : 'one-to-one-sds', requestUri: group })) +
      (group ? '' : part('application/resource-lists+xml', octets.resourceList(...recipients)));
    const headers = [wire.contactAt(port), ...SERVICE_TAGS.map((tag) => `Accept-Contact: *;${tag};require;explicit`)];
    const invite = writeRequest(callId, 'INVITE', { psi: PSI.participating, from, port }, headers, parts);
    let status: number | undefined;
    onAnswer.set(callId, (text) => {
      if (statusOf(text) < 200) return;
      if (statusOf(text) === 200) say(wire.writeAck(text, port), port);
      if (status !== undefined) return;
      status = statusOf(text);
      if (status === 200) transfer(sds, wire.pathIn(text));
      else if (![408, 500].includes(status)) surprises.push(`a good INVITE of ${from} got ${status}`);
    });
    for (const ms of RETRANSMISSIONS_MS) clock.after(ms, () => status ?? say(invite, port));
    const isWorthRepeating = () => world.elapsed < 9000 && dice.chance(sds.promisedAt ? 0.1 : 0.8);
    clock.after(dice.between(500, 3000), () => isWorthRepeating() && send(sds));
  }

  function transfer(sds: Sds, path: string) {
    const body = `${part(`${MCDATA}signalling`, sds.signalling)}${part(`${MCDATA}payload`, sds.payload)}--${BOUNDARY}--\r\n`;
    const write = msrp.accept({
      onWritten(text) {
        const status = Number(/^MSRP final (\d+)/m.exec(text)?.[1]);
        if (!status || sds.isAbandoned) return;
        world.trace(() => `the last chunk of ${sds.key} gets ${status}`);
        if (status === 200) sds.promisedAt ??= clock.now();
        else if (![408, 481].includes(status)) surprises.push(`a good SDS of ${sds.from} got MSRP ${status}`);
      },
      onRead: () => undefined,
    });
    const [type, cut] = [`multipart/mixed;boundary=${BOUNDARY}`, dice.between(1, body.length - 1)];
    write(wire.writeChunk('first', path, type, body, [0, cut], '+'));
    const last = wire.writeChunk('final', path, type, body, [cut, body.length], sds.isAbandoned ? '#' : '$');
    clock.after(dice.between(0, 300), () => write(last));
  }

  function receive(invite: string, to: string) {
    const path = wire.pathIn(invite);
    let read = '';
    const write = msrp.accept({
      onRead(text) {
        const [whole, id] = /MSRP (\S+) SEND\r\n[^]*-------\1\$\r\n/.exec((read += text)) ?? [];
        if (!whole) return;
        read = '';
        taken.push({ to, text: whole });
        tally.count('SDS taken by MSRP');
        write(wire.writeOk(id!, path));
      },
    });
    write(wire.writeGreeting(path));
  }

  /** A sender takes every notification, and only a recipient fails. */
  function respond(text: string, port: number) {
    const to = /<mcdata-request-uri[^]*?(sip:[^<]+)/.exec(text)?.[1] ?? '';
    if (text.startsWith('MESSAGE')) taken.push({ to, text });
    if (!text.startsWith('INVITE')) return writeResponse(text, 200);
    if (to === lacksMediaPlane) return writeResponse(text, 405);
    if (dice.chance(failureOdds)) return writeResponse(text, dice.pick([480, 480, 500, 503, 403]));
    clock.after(dice.between(1, 100), () => receive(text, to));
    const acceptance = wire.writeAcceptance(text, port);
    for (const ms of RETRANSMISSIONS_MS.slice(1)) clock.after(ms, () => say(acceptance, port));
    return acceptance;
  }

  host.onSend = (text, port) => {
    world.trace(() => `to ${port}: ${text.slice(0, text.indexOf('\r'))} ${header(text, 'Call-ID')}`);
    network.carry(port, 'out', () => {
      if (text.startsWith('SIP/')) return onAnswer.get(header(text, 'Call-ID'))?.(text);
      if (text.startsWith('ACK')) return;
      const transaction = header(text, 'Via') + header(text, 'CSeq');
      if (!responses.has(transaction)) responses.set(transaction, respond(text, port));
      say(responses.get(transaction)!, port);
    });
  };

  for (let left = dice.between(2, 4); left > 0; left--) {
    const [key, from] = [`${dice.uuid()}/${dice.uuid()}`, dice.pick(CLIENTS.slice(0, 2))];
    const group = facts.settings.groups.affiliation === 'explicit' ? undefined : dice.pick([undefined, PILOTS]);
    const others = (group ? GROUPS[group]! : [...CLIENTS, ...PARTNER_USERS]).filter((id) => id !== from);
    const signalling = octets.sdsSignalling(idsOf(key), octets.ASKS.DELIVERY);
    const payload = octets.dataPayload(`words of ${key}`);
    const recipients = group ? others : [dice.pick(others)];
    const sds = { key, from, group, recipients, signalling, payload, isAbandoned: dice.chance(0.12) };
    sent.push(sds);
    clock.after(dice.between(1, 1500), () => send(sds));
  }
  const mishaps = [() => host.crash(), () => host.restartInOrder(), () => host.storage.goAway(dice.pick([100, 5000]))];
  for (let left = dice.between(0, 3); left > 0; left--) clock.after(dice.between(1, 3000), dice.pick(mishaps));
  do await clock.runTo(Math.max(world.elapsed, 12_000) + 5000);
  while (world.elapsed < HORIZON_MS && Object.keys(host.storage.leftOver).length > 0);

  const { histories, leftOver } = host.storage;
  host.storage.database.close();
  const evidence = new Evidence({ ...facts, histories }, tally);
  for (const sds of sent) checkSds(evidence, sds, taken);
  evidence.demand('no timer is forgotten')(Object.keys(leftOver).length === 0, JSON.stringify(leftOver));
  for (const history of histories) {
    const difference = differenceIn(history);
    evidence.demand('replay equals the live run')(!difference, `${history.key}: ${JSON.stringify(difference)}`);
  }
  return [...surprises.map((text) => `no surprise: ${text}`), ...evidence.violations];
}

function checkSds(evidence: Evidence, sds: Sds, taken: { to: string; text: string }[]) {
  const { key, from, recipients, promisedAt } = sds;
  const { tally, facts } = evidence;
  const storedAt = evidence.storedAt(key);
  const holds = (text: string, body: Buffer) => text.includes(`\r\n\r\n${body.toString('latin1')}\r\n--`);
  const copies = taken.filter(({ text }) => holds(text, sds.signalling) && holds(text, sds.payload));
  const demandNoEffect = evidence.demand('nothing refused has an effect');
  tally.count('transfer abandoned', sds.isAbandoned);
  demandNoEffect(!sds.isAbandoned || storedAt === undefined, `${key} was abandoned, and stored`);
  demandNoEffect(storedAt !== undefined || copies.length === 0, `${key} was sent on, and not stored`);
  demandNoEffect(
    copies.every(({ to }) => recipients.includes(to)),
    `${key} went to a stranger`,
  );
  if (promisedAt === undefined) return;

  const demand = evidence.demand('what got its last MSRP 200 is not lost');
  tally.count('SDS accepted by MSRP');
  tally.count(
    'MESSAGE in place of an INVITE',
    copies.some(({ text }) => text.startsWith('MESSAGE')),
  );
  demand((storedAt ?? Infinity) <= promisedAt, `the server spoke of ${key} without storing it`);
  const reports = taken
    .filter(({ to, text }) => to === from && text.startsWith('MESSAGE'))
    .map(({ text }) => readRequest(text))
    .flatMap((request) => (request.key === key ? request.signalling : []));
  for (const to of recipients.filter((id) => !copies.some((copy) => copy.to === id))) {
    const isTold = reports.some((hex) => hex.startsWith('0501') && hex.endsWith(hexOf(to)));
    const cannotBeTold = !facts.settings.dispositions.reportUndelivered || evidence.failed('notifications', key)[0];
    tally.count('failure on the media plane told', isTold);
    demand(evidence.failed('message', key, to).length > 0, `${key} never reached ${to}`);
    demand(isTold || cannotBeTold, `${from} was not told that ${key} never reached ${to}`);
  }
}
