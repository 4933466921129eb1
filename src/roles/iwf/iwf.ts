/** The IWF as its gateways see it: what LMR users send, and the feed of what they receive. It knows no HTTP. */
import type { Affiliation } from '../affiliation/affiliation.js';
import type { Context } from '../common/context.js';
import { Feed } from './feed.js';
import type {
  AffiliationRequest,
  Affiliations,
  AlertRequest,
  MessageRequest,
  NotificationRequest,
  Receipt,
} from './schemas.js';
import { Ledger } from './ledger.js';
import { gatewayNameOf, OTHER_RADIOS, radioNamed } from './radios.js';
import { Receipts } from './receipts.js';
import { reportFromRadio } from './reportFromRadio.js';
import { sdsFromRadio } from './sdsFromRadio.js';
import { Watch } from './watch.js';
import type { Alerts } from '../alert/alerts.js';
import { alertFromRadio } from './alertFromRadio.js';

/** `gateway` is always the name of the gateway that asks. */
export class Iwf {
  readonly ledger: Ledger;
  private readonly feeds = new Map<string, Feed>();
  private readonly offers: Watch;
  private readonly receipts: Receipts;

  constructor(
    private readonly context: Context,
    private readonly affiliation: Pick<Affiliation, 'affiliate' | 'groupsOf'>,
    private readonly alerts: Alerts,
  ) {
    this.ledger = new Ledger(context);
    this.receipts = new Receipts(context);
    this.offers = new Watch(context.clock);
    context.engine.on('step', ({ step }) => {
      for (const [, item] of step.feed) if (item) this.offers.wake(gatewayNameOf(context, String(item.to)));
    });
  }

  feedOf(gateway = OTHER_RADIOS): Feed {
    let feed = this.feeds.get(gateway);
    if (!feed) this.feeds.set(gateway, (feed = new Feed(this.context, gateway, this.ledger, this.offers)));
    return feed;
  }

  send(request: MessageRequest, gateway = OTHER_RADIOS): Promise<Receipt> {
    const { spelling } = this.context.directory;
    const { from, to, group } = request;
    const parties = { from: spelling(from), to: to && spelling(to), group: group && spelling(group) };
    return sdsFromRadio(this.context, this.receipts, gateway, { ...request, ...parties });
  }

  alert(request: AlertRequest, gateway = OTHER_RADIOS): Promise<Receipt> {
    const { context, alerts, affiliation } = this;
    return alertFromRadio({ context, alerts, affiliation }, gateway, request);
  }

  notify(request: NotificationRequest, gateway = OTHER_RADIOS): Promise<Receipt> {
    const from = this.context.directory.spelling(request.from);
    return reportFromRadio(this.context, this.receipts, gateway, { ...request, from });
  }

  /** TS 29.582 8.3.2.6. The change is stored when this resolves; a partner's answer comes later. */
  async affiliate({ user, groups: asked }: AffiliationRequest, gateway = OTHER_RADIOS): Promise<Affiliations> {
    radioNamed(this.context, gateway, user, { from: user });
    await this.affiliation.affiliate(user, asked);
    const groups = await this.affiliation.groupsOf(user);
    const refused = [...new Set(asked.map(this.context.directory.spelling))].filter(
      (id) => !groups.some(({ group }) => group === id),
    );
    return { groups: [...groups, ...refused.map((group) => ({ group, status: 'refused' as const }))] };
  }

  async groupsOf(user: string, gateway = OTHER_RADIOS): Promise<Affiliations> {
    radioNamed(this.context, gateway, user, { from: user });
    return { groups: await this.affiliation.groupsOf(user) };
  }
}
