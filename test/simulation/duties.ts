/**
 * A run of its own for alerts and aliases, under the same faults. Each party waits for its 2xx, and then for stray
 * copies of its request to die out, so the model is the last thing that was asked.
 */
import { writeMcdataInfo } from '../../src/codec/documents/mcdataInfo.js';
import * as octets from '../support/octets.js';
import { CLIENTS, DUTY, HARBOUR, PARTNER_USERS, portOf, PSI } from './cast.js';
import { Host } from './host.js';
import { Network } from './network.js';
import { differenceIn } from './replay.js';
import type { RunOptions } from './run.js';
import { header, part, statusOf, writeRequest, writeResponse } from './sipText.js';
import { FAULTS_STOP_MS, World } from './world.js';

const STRAYS_MS = 8000;
const REPEAT_MS = 1200;
/** Until then, a member may fail any notice. */
const AWAY_UNTIL_MS = 30_000;
const HORIZON_MS = FAULTS_STOP_MS + 300_000;
const [ANA, BEN] = CLIENTS as [string, string];
const INFO = 'application/vnd.3gpp.mcdata-info+xml';

const valueIn = (text: string, element: string) =>
  new RegExp(`<${element}[ >][^]*?(sip:[^<]+|true|false|\\d+)<`).exec(text)?.[1];

export async function runDuties(seed: number, { tally, print }: RunOptions) {
  const world = new World(seed, tally, print);
  const { clock, dice } = world;
  const network = new Network(world);
  const host = new Host(world, network);
  const answers = new Map<string, string>();
  const taken = new Set<string>();
  const refused = new Set<string | undefined>();
  /** For each `<member> <sender>`, the latitude of the alert that the member's screen shows. */
  const shown = new Map<string, string | undefined>();
  const failureOdds = dice.pick([0, 0.3, 0.9]);
  const pause = (ms: number) => new Promise<void>((resolve) => clock.after(ms, resolve));

  function takeNotice(text: string, port: number) {
    // RFC 3261 17.2.2: a late copy of a refused request is refused again, and is not shown.
    const transaction = header(text, 'Via');
    const fails = (world.elapsed < AWAY_UNTIL_MS && dice.chance(failureOdds)) || refused.has(transaction);
    if (fails) refused.add(transaction);
    const callId = header(text, 'Call-ID');
    if (!fails && !taken.has(callId) && !text.includes('alert-ind-rcvd')) {
      const sender = valueIn(text, 'originated-by') ?? valueIn(text, 'mcdata-calling-user-id');
      shown.set(`${valueIn(text, 'mcdata-request-uri')} ${sender}`, valueIn(text, 'latitude'));
      tally.count('alert told by a retry', header(text, 'CSeq') !== '1 MESSAGE');
    }
    if (!fails) taken.add(callId);
    const response = writeResponse(text, fails ? dice.pick([480, 500, 503]) : 200);
    network.carry(port, 'in', () => host.receive(response, port));
  }

  host.onSend = (text, port) =>
    network.carry(port, 'out', () =>
      text.startsWith('SIP/') ? answers.set(header(text, 'Call-ID'), text) : takeNotice(text, port),
    );

  let calls = 0;
  /** Gives the first answer that is not a 500. */
  async function insist(from: string, method: string, headers: string[], parts: string) {
    for (const port = portOf(from); ;) {
      const callId = `duty-${++calls}`;
      const bytes = writeRequest(callId, method, { psi: PSI.participating, from, port }, headers, parts);
      network.carry(port, 'in', () => host.receive(bytes, port));
      await pause(REPEAT_MS);
      const answer = answers.get(callId);
      if (answer && ![100, 500].includes(statusOf(answer))) return answer;
    }
  }

  async function ask(...request: Parameters<typeof insist>) {
    const status = statusOf(await insist(...request));
    if (status !== 200) world.surprises.push(`a good ${request[1]} of ${request[0]} got ${status}`);
    await pause(STRAYS_MS);
  }

  async function alerts(from: string) {
    let latitude: string | undefined;
    for (let left = dice.between(1, 4); left > 0; left--) {
      latitude = dice.chance(0.6) ? String(left) : undefined;
      const info = part(INFO, Buffer.from(writeMcdataInfo({ requestUri: HARBOUR, alert: latitude !== undefined })));
      const location =
        latitude &&
        part('application/vnd.3gpp.mcdata-location-info+xml', Buffer.from(`<latitude>${latitude}</latitude>`));
      await ask(
        from,
        'MESSAGE',
        ['Accept-Contact: *;+g.3gpp.icsi-ref="urn:urn-7:3gpp-service.ims.icsi.mcdata"'],
        info + (location ?? ''),
      );
    }
    return latitude;
  }

  async function aliases() {
    let holder: string | undefined;
    for (let left = dice.between(1, 4); left > 0; left--) {
      const [from, wants, takesOver] = [dice.pick([ANA, BEN]), dice.chance(0.8), dice.chance(0.5)];
      const status =
        (wants ? `<functionalAlias functionalAliasID="${DUTY}"/>` : '') +
        (takesOver ? '<take-over>true</take-over>' : '');
      const presence = `<presence entity="${from}"><tuple id="handset"><status>${status}</status></tuple><p-id-fa>p</p-id-fa></presence>`;
      await ask(
        from,
        'PUBLISH',
        ['Event: presence', 'Expires: 4294967295'],
        part('application/pidf+xml', Buffer.from(presence)),
      );
      tally.count('alias taken over', wants && takesOver && (holder ?? from) !== from);
      if (wants && (takesOver || !holder)) holder = from;
      else if (!wants && holder === from) holder = undefined;
    }
    const ids = { conversationId: dice.uuid(), messageId: dice.uuid() };
    const sds = [
      part(INFO, octets.info({ type: 'one-to-one-sds' })),
      part('application/resource-lists+xml', octets.resourceList(DUTY)),
      part('application/vnd.3gpp.mcdata-signalling', octets.sdsSignalling(ids)),
      part('application/vnd.3gpp.mcdata-payload', octets.dataPayload('Hi')),
    ];
    const named = valueIn(await insist(CLIENTS[2]!, 'MESSAGE', [], sds.join('')), 'mcdata-request-uri');
    return named === holder ? [] : [`an alias has the holder that was last granted it: ${named}, not ${holder}`];
  }

  const mishaps = [() => host.crash(), () => host.restartInOrder(), () => host.storage.goAway(dice.pick([100, 5000]))];
  for (let left = dice.between(0, 3); left > 0; left--) clock.after(dice.between(1, 35_000), dice.pick(mishaps));
  let ends: [string | undefined, string | undefined, string[]] | undefined;
  void Promise.all([alerts(ANA), alerts(BEN), aliases()]).then((all) => (ends = all));
  do await clock.runTo(world.elapsed + 5000);
  while (world.elapsed < HORIZON_MS && (!ends || host.storage.leftOver.outbox));

  const { histories } = host.storage;
  host.storage.database.close();
  const violations = [
    ...world.surprises.map((text) => `no surprise: ${text}`),
    ...(ends?.[2] ?? ['no surprise: a request was never answered']),
  ];
  const members = world.facts.settings.groups.affiliation === 'explicit' ? [ANA, BEN] : [...CLIENTS, ...PARTNER_USERS];
  [ANA, BEN].forEach((sender, index) => {
    const standing = ends?.[index];
    tally.count(standing ? 'alert left standing' : 'alert cancelled');
    for (const member of members.filter((id) => id !== sender && shown.get(`${id} ${sender}`) !== standing)) {
      violations.push(`every member ends up with the alert that stands: ${member} lacks ${standing} of ${sender}`);
    }
  });
  for (const history of histories) {
    const difference = differenceIn(history);
    if (difference) violations.push(`replay equals the live run: ${history.key}: ${JSON.stringify(difference)}`);
  }
  return violations;
}
