/** The controlling function, MCData's and the IWF's alike: gathers the facts of a request and hands them to a machine. */
import type {
  GroupFacts,
  IwfNotification,
  NotificationArrived,
  Policy,
  RequestArrived,
} from '../../machines/controlling/facts.js';
import type { DiscoveryArrived } from '../../machines/storageDiscovery.js';
import type { Message, Service } from '../../machines/vocabulary/message.js';
import type { Verdict } from '../engine/jobs.js';
import { messageKey, type RecordView } from '../engine/record.js';
import { judge, type Input } from '../engine/step.js';
import type { Settings } from '../settings/schema.js';
import type { Answer } from '../sip/message.js';
import { canonicalUri, parseAddress } from '../sip/uri.js';
import type { RecordKey } from '../store/store.js';
import {
  hasExpectedBodies,
  isToGroup,
  type Incoming,
  type IncomingNotifications,
  type IncomingRequest,
} from '../wire/incoming.js';
import { contentOf, digestOf } from './content.js';
import { fileFacts, offerIn } from './fileFacts.js';
import { groupFacts, membershipFacts } from './groupFacts.js';
import { plainIdentity } from './identities.js';
import type { Affiliations, StoredFiles } from './ports.js';
import type { Site } from './site.js';
import { refuseUnknownKind } from './unknownKind.js';

export const RELAY_OF = { sds: 'sdsRelay', fd: 'fileAvailability' } as const;
const OTHER_RELAY = { sds: 'fileAvailability', fd: 'sdsRelay' } as const;

function policyOf({ timers, dispositions }: Settings): Policy {
  const { aggregate, perMessage, maxSize, reportUndelivered } = dispositions;
  const aggregation = aggregate ? { TDC1: timers.TDC1, perMessage, maxSize } : undefined;
  return { delivery: timers.delivery, retention: timers.retention, reportUndelivered, aggregation };
}

export class Controlling {
  private readonly groupPolicy: Policy;
  private readonly oneToOnePolicy: Policy;

  constructor(
    private readonly site: Site,
    private readonly affiliations: Affiliations,
    private readonly files: StoredFiles,
  ) {
    this.groupPolicy = policyOf(site.settings);
    this.oneToOnePolicy = { ...this.groupPolicy, aggregation: undefined };
  }

  /** `psi` is the one addressed. `startsInIwf` marks what this server's own IWF made. */
  receive(incoming: Incoming, psi: string, startsInIwf = false): Promise<Answer> | Answer {
    if (incoming.kind === 'request') return this.receiveRequest(incoming, psi);
    if (incoming.kind === 'discovery') return this.receiveDiscovery(incoming, psi);
    if (incoming.kind === 'notifications' && incoming.messages.length === 1) {
      return this.receiveNotification(incoming, psi, startsInIwf);
    }
    return refuseUnknownKind(this.site, incoming, 'a controlling function');
  }

  private async receiveRequest(incoming: IncomingRequest, psi: string): Promise<Answer> {
    const { engine, settings, directory, refusals } = this.site;
    const { service, info, messages } = incoming;
    const [signalling] = messages;
    const machine = RELAY_OF[service];
    const sender = info?.callingUserId ?? '';
    const groupId = isToGroup(incoming) ? (info?.requestUri ?? info?.callingGroupId ?? '') : undefined;
    const group = groupId === undefined ? undefined : await this.groupOf(groupId, sender, service, info?.clientId);
    const addressees = group?.members ?? incoming.addressees ?? [];
    const target = groupId ?? addressees[0] ?? '';
    const content = contentOf(incoming);
    const { dispositionRequest, conversationId, messageId } = signalling ?? {};
    const message: Message = {
      service,
      sender,
      group: groupId,
      controller: psi,
      content: content.digest,
      dispositionRequest,
    };
    const offer = service === 'fd' ? offerIn(incoming, this.files) : undefined;
    const { maxOneToOne: oneToOne, autoReceive } = offer ? settings.files : settings.sds;

    const eventFor = (record?: RecordView, file?: RecordView): Omit<RequestArrived, 'at'> => {
      const stored = file && this.files.describe(file, sender);
      return {
        type: 'pf.request',
        hasExpectedBodies: hasExpectedBodies(incoming),
        requestType: info?.requestType,
        message,
        addressees,
        size: stored?.size ?? incoming.size,
        limits: { oneToOne, autoReceive, autoSend: offer ? undefined : settings.sds.autoSend },
        group: group?.facts,
        file: offer && {
          ...fileFacts(incoming, offer, stored, settings),
          isTowardsIwf: psi === settings.psi.iwfControlling || directory.user(target)?.home === 'iwf',
        },
        areIdsTaken: record?.find(OTHER_RELAY[service]) !== undefined,
        policy: group ? this.groupPolicy : this.oneToOnePolicy,
      };
    };

    let verdict: Verdict;
    if (signalling) {
      const key = messageKey(signalling);
      const fileKey = offer?.key;
      verdict = await engine.submit({
        key,
        alsoHold: fileKey === undefined ? undefined : [fileKey],
        input: (view: (key: RecordKey) => RecordView): Input => ({
          instance: machine,
          event: eventFor(view(key), fileKey === undefined ? undefined : view(fileKey)),
        }),
        content,
        description: { service, sender, target, isGroup: group !== undefined },
        members: group?.members,
      });
    } else {
      // Without signalling it has no IDs, and so no record. The machine still says why it fails.
      verdict = { refusal: judge(machine, eventFor()) };
    }
    return refusals.answer(verdict, () => ({ machine, conversationId, messageId, from: sender, to: target }));
  }

  private async receiveNotification(
    incoming: IncomingNotifications,
    psi: string,
    startsInIwf: boolean,
  ): Promise<Answer> {
    const { engine, settings, directory, refusals } = this.site;
    const { service, info, identity, addressees = [] } = incoming;
    const [{ conversationId, messageId, disposition, sender }] = incoming.messages;
    const machine = RELAY_OF[service];
    const claimedSender = sender === undefined ? undefined : canonicalUri(sender);
    const from = info?.callingUserId ?? this.userAsserted(identity) ?? claimedSender ?? '';
    const groupId = info?.callingGroupId;
    const facts = {
      addressees,
      // Copied, so that the machine does not hold on to the whole request.
      report: { from, disposition, identity, octets: new Uint8Array(incoming.signalling[0] ?? []) },
      digest: digestOf(incoming),
      claimedSender,
      groupId,
      group: groupId === undefined ? undefined : membershipFacts(await directory.group(groupId), from),
    };
    const isAtIwf = psi === settings.psi.iwfControlling;
    const event: Omit<NotificationArrived, 'at'> | Omit<IwfNotification, 'at'> =
      isAtIwf && startsInIwf
        ? { type: 'iwf.notification', ...facts }
        : {
            type: 'pf.notification',
            hasIcsi: incoming.askedFor().some((each) => each === 'sds' || !isAtIwf),
            ...facts,
          };
    const key = messageKey({ conversationId, messageId });
    const verdict = await engine.submit({ key, input: { instance: machine, event } });
    return refusals.answer(verdict, () => ({ machine, conversationId, messageId, from, to: addressees[0] }));
  }

  private async receiveDiscovery({ info }: Incoming, psi: string): Promise<Answer> {
    const { engine, settings, random, refusals } = this.site;
    const { callingUserId: user = '', callingGroupId: groupId, clientId } = info ?? {};
    const event: Omit<DiscoveryArrived, 'at'> = {
      type: 'pf.discovery',
      user,
      controller: psi,
      isTowardsIwf: psi === settings.psi.iwfControlling,
      groupId,
      group: groupId === undefined ? undefined : (await this.groupOf(groupId, user, 'fd', clientId)).facts,
      delivery: settings.timers.delivery,
    };
    const machine = 'storageDiscovery';
    const verdict = await engine.submit({ key: `discovery:${random.uuid()}`, input: { instance: machine, event } });
    return refusals.answer(verdict, () => ({ machine, from: user, to: groupId }));
  }

  private async groupOf(
    id: string,
    user: string,
    service: Service,
    clientId: string | undefined,
  ): Promise<{ facts: GroupFacts; members: string[] }> {
    const lookup = id === '' ? ({ kind: 'unknown' } as const) : await this.site.directory.group(id);
    const facts = groupFacts(lookup, user, service);
    if (lookup.kind !== 'found') return { facts, members: [] };
    const { members, isAffiliated } = await this.affiliations.of(lookup.group, user, clientId);
    return { facts: { ...facts, isAffiliated }, members };
  }

  /** For a notification whose participating function added no mcdata-info. */
  private userAsserted(identity: string | undefined): string | undefined {
    const address = identity === undefined ? undefined : parseAddress(identity);
    if (!address) return undefined;
    const uri = plainIdentity(this.site, address.uri);
    const { directory } = this.site;
    const isPartnersUser = directory.partnerOf(uri) !== undefined && !directory.partnerByPsi(uri);
    return directory.userByIdentity(uri)?.id ?? (isPartnersUser ? canonicalUri(uri) : undefined);
  }
}
