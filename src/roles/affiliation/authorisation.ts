/** The `poc-settings` PUBLISH (TS 24.282 7.3.3 to 7.3.5). The token goes no further than this file. */
import type { Authorised, Binding, SettingsPublished } from '../../../machines/serviceAuthorisation.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import { writeMcdataInfo } from '../../codec/mcdataInfo.js';
import { Unavailable, type Verdict } from '../../engine/jobs.js';
import { instanceName, type RecordView } from '../../engine/record.js';
import type { Answer } from '../../sip/message.js';
import type { RecordKey } from '../../store/store.js';
import type { Bindings } from '../ports.js';
import type { Site } from '../site.js';
import { mayBind } from './bindings.js';
import { identityKey, userKey } from './keys.js';
import type { OwnGroups } from './ownGroups.js';
import { isBoundBySettings, profileOf } from './profiles.js';
import { check, given, published, refuse, type Asked } from './request.js';

const MACHINE = 'serviceAuthorisation';
/** The first look finds which other records a new binding touches, and the second holds them. */
const MOST_LOOKS = 3;

function clientTagged(record: RecordView, etag: string | undefined): string | undefined {
  if (etag === undefined) return undefined;
  return [...record.all(MACHINE)].find(([, { context }]) => context.etag === etag)?.[0];
}

export class Authorisation {
  constructor(
    private readonly site: Site,
    private readonly bindings: Bindings,
    private readonly ownGroups: OwnGroups,
  ) {}

  publish(asked: Asked): Promise<Answer> {
    const { expires, ifMatch, info } = asked;
    const restsOnBinding = info.accessToken === undefined && (ifMatch ?? info.requestUri) !== undefined;
    return expires === 0 || restsOnBinding ? this.updateOrLogOff(asked) : this.authorise(asked);
  }

  private async authorise(asked: Asked): Promise<Answer> {
    const { site } = this;
    const { identities, ifMatch, info } = asked;
    const bearer = info.accessToken === undefined ? undefined : await site.directory.authenticate(info.accessToken);
    const { userId: user, expiresAt } = bearer ?? {};
    // A core may assert both a SIP and a tel URI. If one of them is listed, it decides.
    const identity = identities.find((each) => site.directory.userByIdentity(each)) ?? identities[0];
    const client =
      info.clientId ?? (user && (await site.engine.read(userKey(user), (record) => clientTagged(record, ifMatch))));
    const refused = check(site, asked, {
      type: 'ue.authorise',
      user,
      mayBind: user !== undefined && identity !== undefined && mayBind(site, user, identity),
      namesClient: client !== undefined,
    });
    if (refused) return refused;
    if (user === undefined || identity === undefined) throw new Error('the checks passed a client that is not known');

    const etag = site.random.uuid();
    const binding = { user, client: client ?? '', identity, identityKey: identityKey(identity), expiresAt };
    const { refusal, otherClients } = await this.bind(binding, etag, ifMatch);
    if (refusal) return refuse(site, asked, MACHINE, refusal, user);
    await this.ownGroups.update(user, site.directory.user(user)?.groups ?? []);
    if (otherClients === 0) return published(asked, etag);
    return {
      ...published(asked, etag),
      contentType: MEDIA_TYPE.info,
      body: writeMcdataInfo({ multipleDevices: true }),
    };
  }

  private async bind(binding: Binding, etag: string, ifMatch?: string): Promise<Verdict & { otherClients: number }> {
    const { user, client } = binding;
    const key = userKey(user);
    const held = new Set<RecordKey>([binding.identityKey]);
    let otherClients = 0;
    for (let look = 0; look < MOST_LOOKS; look++) {
      const verdict = await this.site.engine.submit({
        key,
        alsoHold: [...held],
        input: (view) => {
          const clients = view(key).all(MACHINE);
          const displaces = [...view(binding.identityKey).all('identityBinding').values()]
            .flatMap(({ context }) => context.binding ?? [])
            .filter((other) => other.user !== user)
            .map((other) => ({ key: userKey(other.user), client: other.client }));
          const touched = given(clients.get(client)?.context.binding.identityKey, ...displaces.map((each) => each.key));
          const missing = touched.filter((each) => !held.has(each));
          for (const each of missing) held.add(each);
          if (missing.length > 0) return undefined;
          otherClients = clients.size - Number(clients.has(client));
          const facts = { binding, profile: profileOf(this.site, user), otherClients, displaces, etag, ifMatch };
          const event: Omit<Authorised, 'at'> = { type: 'ue.authorise', ...facts };
          return { instance: instanceName(MACHINE, client), event };
        },
      });
      if (verdict.status ?? verdict.refusal) return { ...verdict, otherClients };
    }
    throw new Unavailable('the bindings of this identity keep changing');
  }

  private async updateOrLogOff(asked: Asked): Promise<Answer> {
    const { site } = this;
    const { identities, expires, ifMatch, info } = asked;
    const user = await this.bindings.userAt(identities);
    const refused = check(site, asked, {
      type: 'ue.settings',
      user: user?.id,
      usersNamed: given(info.requestUri),
      namesClient: info.clientId !== undefined,
    });
    if (refused) return refused;
    if (!user) throw new Error('the checks passed a user who is not bound');

    const key = userKey(user.id);
    const { clients, groups } = await site.engine.read(key, (record) => ({
      clients: this.clientsMeant(record, asked),
      groups: record.find('userAffiliation')?.context.announced ?? [],
    }));
    const etag = site.random.uuid();
    const type = expires === 0 ? 'ue.logOff' : 'ue.settings';
    const facts = { identities, isBoundBySettings: isBoundBySettings(user), etag, ifMatch };
    for (const client of clients) {
      const event: Omit<SettingsPublished, 'at'> = { type, client, ...facts };
      const input = { instance: instanceName(MACHINE, client), event };
      const { refusal } = await site.engine.submit({ key, alsoHold: identities.map(identityKey), input });
      if (refusal) return refuse(site, asked, MACHINE, refusal, user.id);
    }
    if (expires === 0)
      await this.ownGroups.update(
        user.id,
        groups.map(({ id }) => id),
      );
    return published(asked, etag);
  }

  /** A log-off that names no client is for all that are not bound elsewhere: the way out for one who lost their IDs. */
  private clientsMeant(record: RecordView, { info, ifMatch, identities }: Asked): string[] {
    if (info.clientId !== undefined) return [info.clientId];
    if (ifMatch !== undefined) return [clientTagged(record, ifMatch) ?? ''];
    const bound = record.all(MACHINE);
    const affiliated = record.find('userAffiliation')?.context.clients.map(({ id }) => id) ?? [];
    return [...new Set([...bound.keys(), ...affiliated])].filter((client) => {
      const identity = bound.get(client)?.context.binding.identity;
      return identity === undefined || identities.includes(identity);
    });
  }
}
