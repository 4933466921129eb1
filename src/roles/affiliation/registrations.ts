/** Service authorisation by third-party REGISTER (TS 24.282 7.3.2), and log-off by de-registration. */
import { CodecError } from '../../codec/error.js';
import type { Answer, HeaderList, SipRequest } from '../../sip/message/message.js';
import { SipError } from '../../sip/message/parse.js';
import { telephoneNumber } from '../../sip/message/telephone.js';
import { urisIn } from '../../wire/headers.js';
import type { Context } from '../common/context.js';
import { plainIdentity } from '../common/identities.js';
import { isAt, type Authorisation } from './authorisation.js';
import type { StoredBindings } from './bindings.js';
import { userKey } from './keys.js';
import type { Asked } from './request.js';
import { readEmbedded, secondsIn, type Embedded } from './thirdPartyRegister.js';

export class Registrations {
  /** The latest REGISTER under way for each identity. Each takes several commits, and none may overtake another. */
  private readonly latest = new Map<string, Promise<unknown>>();

  constructor(
    private readonly context: Context,
    private readonly bindings: StoredBindings,
    private readonly authorisation: Authorisation,
  ) {}

  /** A refusal is a 200 with a Warning: a failure could make the core end the registration, for voice too. */
  async receive(request: SipRequest): Promise<Answer> {
    const identity = plainIdentity(this.context, urisIn(request.headers, 'to')[0] ?? '');
    const turn = telephoneNumber(identity) ?? identity;
    const take = (): Promise<Answer | undefined> => this.take(request, identity);
    const taken = this.latest.get(turn)?.then(take, take) ?? take();
    this.latest.set(turn, taken);
    try {
      const { headers = [], contentType, body } = (await taken) ?? {};
      const seconds = secondsIn(request.headers);
      const contact = request.headers.list('contact')[0];
      const granted: HeaderList = [
        ['Expires', String(seconds)],
        ...(contact && seconds > 0 ? [['Contact', contact] as const] : []),
      ];
      return {
        status: 200,
        headers: [...granted, ...headers.filter(([name]) => name === 'Warning')],
        contentType,
        body,
      };
    } finally {
      if (this.latest.get(turn) === taken) this.latest.delete(turn);
    }
  }

  private async take(request: SipRequest, identity: string): Promise<Answer | undefined> {
    const { context } = this;
    let embedded: Embedded = { associated: [] };
    let refused: Answer | undefined;
    try {
      embedded = readEmbedded(request);
    } catch (error) {
      if (!(error instanceof SipError || error instanceof CodecError)) throw error;
      const refusal = { status: 400, check: 'bodyIsUnreadable', clause: '7.3.2', text: error.message };
      refused = context.refusals.refuse(refusal, { from: identity });
    }
    const { info = {}, device } = embedded;
    const associated = embedded.associated.map((each) => plainIdentity(context, each));
    // A core leaves out an identity that serves only to register, and asserts the default one instead.
    const identities = associated.includes(identity) ? [identity, ...associated] : [...associated, identity];
    const expires = secondsIn(request.headers);
    const asked: Asked = { headers: request.headers, psi: request.uri, identities, expires, info };
    const endsAt = context.clock.now() + expires * 1000;
    if (expires > 0 && info.accessToken !== undefined && !device?.isLeaving) {
      const answer = await this.authorisation.authorise(asked, {
        endsAt,
        device: device?.hasFeatureTags ? device.id : undefined,
      });
      if (answer.status < 300) return answer;
      refused = answer;
    }
    await this.follow(asked, device, endsAt);
    return refused;
  }

  /** What a registration that binds nobody means for the user who is bound to its identity. */
  private async follow(asked: Asked, device: Embedded['device'], endsAt: number): Promise<void> {
    const { engine } = this.context;
    const { authorisation } = this;
    const user = await this.bindings.boundTo(asked.identities);
    if (!user) return;
    const logOff = (clientId?: string): Promise<Answer> =>
      authorisation.tellClients(user, { ...asked, expires: 0, info: { clientId } });
    if (asked.expires === 0) return void (await logOff());

    const clients = await engine.read(userKey(user.id), (record) => [...record.all('serviceAuthorisation').values()]);
    for (const { binding } of clients.map(({ context }) => context)) {
      const { registration, client } = binding;
      if (!registration || !isAt(binding, asked.identities)) continue;
      const isThisDevice = device !== undefined && device.id === registration.device;
      if (isThisDevice && (device.isLeaving || !device.hasFeatureTags)) await logOff(client);
      else if (endsAt > registration.endsAt) await authorisation.prolong(binding, { ...registration, endsAt });
    }
    engine.hear(user.id);
  }
}
