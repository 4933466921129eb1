/** What the users do: send messages and files, say them again, get them wrong, and report on what they receive. */
import { Unavailable } from '../../src/engine/jobs.js';
import { Refused } from '../../src/roles/mediaStorage/refused.js';
import * as octets from '../support/octets.js';
import {
  CLIENTS,
  GROUPS,
  HARBOUR,
  isPartners,
  OUTSIDER,
  PARTIES_STOP_MS,
  PARTNER_GROUP,
  PARTNER_PORT,
  PARTNER_USERS,
  portOf,
  PSI,
  RADIO,
  ROAMER,
  WANDERER,
} from './cast.js';
import { idsOf, type Download, type Message, type Notice, type Request } from './facts.js';
import type { Gateway } from './gateway.js';
import type { Host } from './host.js';
import { INJECTED } from './life.js';
import { attend } from './operator.js';
import type { Parties } from './parties.js';
import type { Bodies } from './sipText.js';
import { Wanderer } from './wanderer.js';
import type { World } from './world.js';

type Says = keyof typeof octets.SAYS;
type Draft = Omit<Message, 'at' | 'arrivals' | 'answers'>;

const USERS = [...CLIENTS, ...PARTNER_USERS];
const hasRadio = (group: string) => GROUPS[group]!.includes(RADIO);
const FILE = Buffer.from('the chart of the harbour');

const SDS_REPORTS: Says[][] = [['DELIVERED'], ['DELIVERED'], ['DELIVERED', 'READ'], ['DELIVERED_AND_READ'], []];
const FD_REPORTS: Says[][] = [
  ['FILE_DOWNLOAD_REQUEST_ACCEPTED', 'FILE_DOWNLOAD_COMPLETED'],
  ['FILE_DOWNLOAD_REQUEST_REJECTED'],
  ['FILE_DOWNLOAD_DEFERRED'],
  [],
];

export class Script {
  private readonly undeliveredOdds: number;
  private readonly isExplicit: boolean;

  constructor(
    private readonly world: World,
    private readonly parties: Parties,
    private readonly host: Host,
    private readonly gateway?: Gateway,
  ) {
    this.isExplicit = world.facts.settings.groups.affiliation === 'explicit';
    this.undeliveredOdds = world.dice.pick([0, 0.15, 0.15, 0.8]);
    parties.onAccepted = (request) => this.receive(request);
    if (gateway) gateway.onSds = parties.onAccepted;
  }

  begin() {
    const { dice, clock } = this.world;
    const acts = [this.sds, this.sds, this.sds, this.rivals, this.badSds, this.partnersSds, this.file];
    // In a short span, many requests share a commit.
    const span = dice.pick([3, 300, 3000]);
    for (let left = dice.between(2, 4); left > 0; left--) {
      clock.after(dice.between(1, span), dice.pick(acts).bind(this));
    }
    if (dice.chance(0.4)) this.series(USERS);
    if (dice.chance(0.3)) {
      new Wanderer(this.world, this.parties).begin();
      for (let left = dice.between(1, 2); left > 0; left--) this.series([WANDERER], []);
    }
    if (dice.chance(0.2)) clock.after(dice.between(1, span), () => this.adHocSds());
    if (dice.chance(0.4)) clock.after(dice.between(1, span), () => this.attendedSds());
    if (this.gateway) clock.after(dice.between(1, span), () => this.radioSds());
    if (this.isExplicit) clock.after(dice.between(1, span), () => this.move());
  }

  /** Several SDS to one of `users`, or in one group, whose order matters. Now and then one can never be taken. */
  private series(users: string[], groups?: string[]) {
    const { dice, clock } = this.world;
    const from = dice.pick(USERS);
    const { group, recipients } = this.address(from, groups, users);
    const senders = USERS.filter((id) => (group ? this.groupsOf(id).includes(group) : id === from));
    const span = dice.pick([3, 300, 3000]);
    for (let left = dice.between(2, 5); left > 0; left--) {
      const sender = dice.pick(senders);
      const draft = this.draftSds(sender, this.address(sender, group ? [group] : [], group ? [] : recipients));
      if (dice.chance(0.08)) this.parties.indigestible.add(draft.key);
      clock.after(dice.between(1, span), () => this.send(draft));
    }
  }

  private adHocSds() {
    const { dice } = this.world;
    const draft = this.draftSds(dice.pick(USERS));
    const others = USERS.filter((id) => id !== draft.from);
    const recipients = [...new Set([dice.pick(others), dice.pick(others), dice.pick(others)])];
    this.send({ ...draft, group: undefined, recipients, formsGroup: true });
  }

  private replyInAdHocGroup({ to: from, group }: Request, first: Message) {
    const recipients = [first.from, ...first.recipients].filter((id) => id !== from);
    this.send({ ...this.draftSds(from), group, recipients });
  }

  /** One that an operator acts on. Mostly it is stuck for a time, or one of its recipients is away. */
  private attendedSds() {
    const { dice, clock } = this.world;
    const { absent, indigestible } = this.parties;
    const draft = { ...this.draftSds(dice.pick(USERS)), isAttended: true };
    const away = dice.pick(draft.recipients);
    const trouble = dice.pick(['off', 'off', 'silent', 'stuck', 'none'] as const);
    if (trouble === 'stuck') indigestible.add(draft.key);
    else if (trouble !== 'none') absent.set(away, trouble);
    clock.after(dice.between(1, 8000), () => indigestible.delete(draft.key) || absent.delete(away));
    this.send(draft);
    attend(this.world, this.host, draft);
  }

  /** From the radio, to it, or to its group. */
  private radioSds() {
    const { dice } = this.world;
    if (dice.chance(0.2)) return this.sdsToPartnersGroup(RADIO);
    const from = dice.pick([RADIO, dice.pick(USERS)]);
    const groups = this.groupsOf(from).filter(hasRadio);
    this.send(this.draftSds(from, this.address(from, groups, from === RADIO ? USERS : [RADIO])));
  }

  /** The roamer joins or leaves, and an SDS goes to the group at about that time, or well after. */
  private move() {
    const { dice, clock, facts } = this.world;
    const joins = facts.settings.users.find(({ id }) => id === ROAMER)!.groups.length === 0;
    facts.move = { joins, key: HARBOUR, from: ROAMER, signalling: '', at: clock.now(), arrivals: 0, answers: [] };
    const way = { psi: PSI.participating, from: ROAMER, port: portOf(ROAMER) };
    this.parties.say(facts.move, { ...way, groups: joins ? [HARBOUR] : [] });
    const from = CLIENTS[0]!;
    clock.after(dice.between(0, dice.pick([30, 4000])), () =>
      this.send(this.draftSds(from, this.address(from, [HARBOUR], []))),
    );
  }

  private sds() {
    this.send(this.draftSds(this.world.dice.pick(USERS)));
  }

  /** Two messages with the same IDs, of which one at most may count. */
  private rivals() {
    const { dice, clock } = this.world;
    const first = this.draftSds(dice.pick(USERS));
    const others = USERS.filter((id) => id !== first.from && id !== first.recipients[0]);
    const rival = dice.pick<Partial<Draft>>([
      { payload: octets.dataPayload('other words').toString('hex') },
      { group: undefined, recipients: [dice.pick(others)] },
      { group: undefined, from: dice.pick(others), recipients: [first.recipients[0]!] },
    ]);
    this.send(first);
    clock.after(dice.pick([0, 5, 1500]), () => this.send({ ...first, ...rival }));
  }

  private badSds() {
    const { dice } = this.world;
    const draft = this.draftSds(dice.pick(CLIENTS));
    const flaw = dice.pick<Partial<Draft>>([
      { from: OUTSIDER, group: dice.pick(Object.keys(GROUPS)), refusal: 403 },
      { from: 'sip:nobody@mcdata.example', refusal: 404 },
      { group: 'sip:no-such-group@mcdata.example', refusal: 404 },
      { group: undefined, recipients: PARTNER_USERS, refusal: 403 },
      { payload: undefined, refusal: 403 },
      { signalling: draft.signalling.slice(0, 40), refusal: 400 },
    ]);
    this.send({ ...draft, ...flaw });
  }

  /** To or from a group that the partner controls. */
  private partnersSds() {
    const { dice } = this.world;
    const client = dice.pick(CLIENTS);
    if (dice.chance(0.3)) return this.sdsToPartnersGroup(client);
    const from = dice.pick(PARTNER_USERS);
    const message = this.note({ ...this.draftSds(from), group: PARTNER_GROUP, recipients: [client], isPartners: true });
    const info = {
      type: 'group-sds',
      requestUri: client,
      user: from,
      group: PARTNER_GROUP,
      controller: PSI.partnerControlling,
    };
    this.parties.say(message, { ...message, info, psi: PSI.terminating, port: PARTNER_PORT });
  }

  private sdsToPartnersGroup(from: string) {
    this.send({ ...this.draftSds(from), group: PARTNER_GROUP, recipients: [PARTNER_GROUP], isPartners: true });
  }

  /** Uploads a file, and offers it once, twice or never. */
  private async file() {
    const { dice, clock, facts } = this.world;
    const from = dice.pick(CLIENTS);
    const upload = this.host.node?.media.upload({ uploader: from, purpose: {}, body: [FILE] });
    const stored = await upload?.catch((error) => this.allowIfUnavailable(error));
    if (!stored) return;
    facts.files.get(stored.id)!.isAccepted = true;
    for (let left = dice.pick([0, 1, 1, 2, 2]); left > 0; left--) {
      const draft = this.address(from);
      const signalling = octets.fdSignalling(idsOf(draft.key), stored.url).toString('hex');
      const offer: Draft = { ...draft, service: 'fd', asksDisposition: true, signalling, file: stored.id };
      clock.after(dice.between(0, dice.pick([10, 1000, 3500])), () => this.send(offer));
    }
  }

  /** Those to which this user is sure to be affiliated. */
  private groupsOf(id: string) {
    if (this.isExplicit && (isPartners(id) || id === ROAMER)) return [];
    return Object.keys(GROUPS).filter((group) => GROUPS[group]!.includes(id));
  }

  /** To one of `groups`, or to one of `users`. */
  private address(from: string, groups = this.groupsOf(from).filter((id) => !hasRadio(id)), users = USERS) {
    const { dice } = this.world;
    const key = `${dice.uuid()}/${dice.uuid()}`;
    const group = dice.pick(users.length > 0 ? [undefined, ...groups] : groups);
    const members = group && GROUPS[group]!.filter((id) => !(this.isExplicit && isPartners(id)));
    const others = (members || users).filter((id) => id !== from);
    return { key, from, group, recipients: group ? others : [dice.pick(others)] };
  }

  private draftSds(from: string, draft = this.address(from)): Draft {
    const asks = this.world.dice.pick(Object.values(octets.ASKS));
    return {
      ...draft,
      service: 'sds',
      asksDisposition: asks !== '',
      signalling: octets.sdsSignalling(idsOf(draft.key), asks).toString('hex'),
      payload: octets.dataPayload(`words of ${draft.key}`).toString('hex'),
    };
  }

  private note(draft: Draft) {
    const message: Message = { ...draft, at: this.world.clock.now(), arrivals: 0, answers: [] };
    this.world.facts.messages.push(message);
    return message;
  }

  private send(draft: Draft) {
    const { service, group, recipients, signalling, payload } = draft;
    if (draft.from === RADIO) return this.gateway!.send(this.note(draft));
    const reach = draft.formsGroup ? 'ad-hoc-group' : group ? 'group' : 'one-to-one';
    const info = { type: `${reach}-${service}`, requestUri: group };
    this.submit(this.note(draft), { service, info, list: group ? undefined : recipients, signalling, payload });
  }

  /** A client speaks to its participating function; the partner, for its users, to the controlling function. */
  private submit(said: Message | Notice, bodies: Bodies) {
    const { from } = said;
    const way = isPartners(from)
      ? { psi: PSI.controlling, info: { ...bodies.info, user: from } }
      : { psi: PSI.participating };
    this.parties.say(said, { ...bodies, ...way, from, port: portOf(from) });
  }

  private receive(copy: Request) {
    const { dice, clock, facts } = this.world;
    const message = facts.messages.find(({ key }) => key === copy.key);
    if (copy.kind === 'message' && message?.formsGroup && dice.chance(0.25)) this.replyInAdHocGroup(copy, message);
    if (copy.kind !== 'message' || [PARTNER_GROUP, WANDERER].includes(copy.to) || !message?.asksDisposition) return;
    const soon = (act: () => unknown) => clock.after(dice.between(0, dice.pick([0, 100, 2000])), act);
    if (copy.to === RADIO) {
      for (const says of dice.pick(SDS_REPORTS)) soon(() => this.gateway!.notify(copy.key, says));
      return;
    }
    // The model does not follow an operator's action on a copy that is delivered again under TDP1.
    const isUndelivered = !message.isAttended && dice.chance(this.undeliveredOdds);
    const sdsReports = isUndelivered ? (['UNDELIVERED'] as const) : dice.pick(SDS_REPORTS);
    for (const says of message.file ? dice.pick(FD_REPORTS) : sdsReports) soon(() => this.notify(copy, says));
    if (message.file && dice.chance(0.4)) soon(() => this.download(copy, message.file!));
    if (message.isPartners || !dice.chance(0.08)) return;
    const unknown = { key: `${dice.uuid()}/${dice.uuid()}`, from: OUTSIDER };
    const flaw = dice.pick([{ to: OUTSIDER }, { from: OUTSIDER }, unknown]);
    soon(() => this.notify({ ...copy, ...flaw }, message.file ? 'FILE_DOWNLOAD_REQUEST_REJECTED' : 'DELIVERED', 403));
  }

  private notify({ key, to: from, from: sender, group }: Request, says: Says, refusal?: number) {
    const { facts, clock, dice } = this.world;
    const hex = octets.notification(idsOf(key), says, dice.chance(0.5) ? from : undefined).toString('hex');
    // A serial number for a date, by which the model knows each notification wherever it turns up.
    const signalling = hex.slice(0, 4) + facts.notices.length.toString(16).padStart(10, '0') + hex.slice(14);
    const notice: Notice = { key, from, says, signalling, refusal, at: clock.now(), arrivals: 0, answers: [] };
    facts.notices.push(notice);
    const service = says.startsWith('FILE') ? 'fd' : 'sds';
    this.submit(notice, { service, info: { group }, list: [sender!], signalling });
  }

  private async download({ key, to: by }: Request, id: string) {
    const { facts, clock, elapsed } = this.world;
    const { node } = this.host;
    if (!node || elapsed > PARTIES_STOP_MS) return;
    const download: Download = { key, by, at: clock.now() };
    facts.downloads.push(download);
    try {
      const pieces: Uint8Array[] = [];
      const file = await node.media.download(id, by);
      await file.send(0, file.size, async (piece) => void pieces.push(piece));
      await file.close();
      download.outcome = FILE.equals(Buffer.concat(pieces)) ? 'whole' : 'changed';
    } catch (error) {
      if (error instanceof Refused) download.outcome = 'refused';
      else this.allowIfUnavailable(error);
    }
    download.endedAt = clock.now();
  }

  private allowIfUnavailable(error: unknown) {
    const isGivenUp = error instanceof Refused && error.status === 408;
    if (error instanceof Unavailable || isGivenUp || String(error).includes(INJECTED)) return;
    this.world.surprises.push(`a user met ${String(error)}`);
  }
}
