/** A user's PUBLISH of functional aliases (TS 24.282 22.2.2.2.3). The user's record and the aliases' change in one commit. */
import type { AliasFacts } from '../../../machines/alias/functionalAlias.js';
import {
  MOST_ALIASES_PER_USER,
  type AliasDeclined,
  type AliasesPublished,
} from '../../../machines/alias/userAliases.js';
import { aliasNamed } from '../../directory/aliases.js';
import { Unavailable, type Verdict } from '../../engine/jobs.js';
import type { User } from '../../settings/schema.js';
import type { Answer } from '../../sip/message/message.js';
import { canonicalUri } from '../../sip/message/uri.js';
import type { RecordKey } from '../../store/store.js';
import type { AliasPublisher } from '../affiliation/affiliation.js';
import { userKey } from '../affiliation/keys.js';
import { check, given, published, refuse, type Asked } from '../affiliation/request.js';
import type { Context } from '../common/context.js';
import type { Bindings } from '../common/ports.js';
import { aliasKey } from '../common/aliasHolders.js';

const MACHINE = 'userAliases';
/** Each attempt finds further records that the change touches, and the next one holds them too. */
const MOST_ATTEMPTS = 5;

type Publication = Omit<AliasesPublished, 'at'>;

/** A declined activation has had its 200, so only the list of refusals and the log can say why. */
export function noteDeclinedAliases({ engine, refusals }: Context): void {
  engine.on('step', ({ step: { input } }) => {
    if (input.event.type !== 'owner.declined') return;
    const { refusal, user, alias } = input.event as AliasDeclined;
    refusals.refuse(refusal, { machine: 'functionalAlias', from: user, to: alias });
  });
}

export class Activation implements AliasPublisher {
  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
  ) {}

  /** A refresh has no body, so only its entity tag tells it from one of affiliations. */
  async isRefreshedBy({ identities, ifMatch, document }: Asked): Promise<boolean> {
    const user = ifMatch === undefined || document ? undefined : await this.bindings.userAt(identities);
    return (
      !!user && this.context.engine.read(userKey(user.id), (record) => record.find(MACHINE)?.context.etag === ifMatch)
    );
  }

  async publish(asked: Asked): Promise<Answer> {
    const { context } = this;
    const { identities, info, document, aliasDocument, expires, ifMatch } = asked;
    const user = await this.bindings.userAt(identities);
    const usersNamed = given(info.requestUri, document?.entity);
    const refused = check(context, asked, { type: 'ue.activate', user: user?.id, usersNamed });
    if (refused) return refused;
    if (!user) throw new Error('the checks passed a user who is not bound');

    const tuples = aliasDocument?.tuples ?? [];
    const listed = tuples.flatMap(({ aliases }) => given(...aliases.map((each) => each.functionalAliasID)));
    const ids = expires === 0 ? [] : aliasDocument && [...new Set(listed.map(canonicalUri))];
    const wanted = ids?.slice(0, MOST_ALIASES_PER_USER + 1);
    const etag = context.random.uuid();
    const { refusal } = await this.submit({
      type: 'ue.publish',
      user: user.id,
      client: info.clientId ?? tuples[0]?.id,
      aliases:
        wanted &&
        (await Promise.all(wanted.map(async (id) => ({ id, key: aliasKey(id), facts: await this.factsOf(id, user) })))),
      takesOver: tuples.some(({ takeOver }) => takeOver),
      etag,
      ifMatch,
      pId: aliasDocument?.pId,
    });
    return refusal ? refuse(context, asked, MACHINE, refusal, user.id) : published(asked, etag);
  }

  private async factsOf(id: string, user: User): Promise<AliasFacts> {
    const { directory, engine } = this.context;
    const alias = aliasNamed(directory, id);
    const facts = {
      isKnown: alias !== undefined,
      listsUser: alias?.users.has(user.id) ?? false,
      maxHolders: alias?.maxHolders ?? 0,
      mayTakeOver: !!alias?.takeOver && (user.takesOverAliases ?? true),
    };
    if (!alias || !facts.listsUser) return facts;
    const holders = await engine.read(aliasKey(id), (record) => record.find('functionalAlias')?.context.holders ?? []);
    if (holders.length < alias.maxHolders || holders.some((holder) => holder.user === user.id)) return facts;
    const areThere = await Promise.all(
      holders.map(async ({ user }) => alias.users.has(user) && !!(await this.bindings.userNamed(user))),
    );
    return { ...facts, lapsed: holders[areThere.indexOf(false)]?.user };
  }

  private async submit(event: Publication): Promise<Verdict> {
    const key = userKey(event.user);
    const wanted = event.aliases ?? [];
    const held = new Set<RecordKey>([key, ...wanted.map((alias) => alias.key)]);
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const verdict = await this.context.engine.submit({
        key,
        alsoHold: [...held].slice(1),
        input(view) {
          const released = view(key).find(MACHINE)?.context.aliases ?? [];
          const displaced = wanted.flatMap(({ key: aliasRecord, facts }) => {
            const holders = view(aliasRecord).find('functionalAlias')?.context.holders ?? [];
            return holders.filter(({ user }, place) => place === 0 || user === facts.lapsed);
          });
          const missing = [...released, ...displaced].filter((each) => !held.has(each.key));
          for (const each of missing) held.add(each.key);
          return missing.length > 0 ? undefined : { instance: MACHINE, event };
        },
      });
      if (verdict.status ?? verdict.refusal) return verdict;
    }
    throw new Unavailable('the holders of this alias keep changing');
  }
}
