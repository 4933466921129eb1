/** The short names by which people on radios know everyone else: `ana: ` before a text, and `@ana ` to answer. */
import { idOfRadio, numberOfRadio, type GatewaySettings } from '../settings/gateways.js';
import type { Settings } from '../settings/schema.js';

const withoutScheme = (id: string): string => id.replace(/^sip:/, '');
const userPartOf = (id: string): string => withoutScheme(id).replace(/@.*/, '');

export class Names {
  /** In lower case, since many keypads write capitals. */
  private readonly idsByName = new Map<string, string[]>();
  private readonly groups: Set<string>;
  private readonly silent: Set<number | undefined>;
  private readonly gateways: GatewaySettings[];

  constructor(
    private readonly settings: Settings,
    own: GatewaySettings,
  ) {
    const { users, iwf } = settings;
    this.gateways = [own, ...iwf.gateways];
    this.silent = new Set(users.filter((user) => !user.reportsDispositions).map(({ id }) => numberOfRadio(own, id)));
    this.groups = new Set([
      ...[...settings.groups.list, ...iwf.groups].map(({ id }) => id),
      ...users.flatMap(({ groups }) => groups),
      ...iwf.gateways.flatMap(({ talkgroups }) => talkgroups.map(([, group]) => group)),
    ]);
    for (const id of [...[...users, ...settings.aliases].map((each) => each.id), ...this.groups]) {
      const name = userPartOf(id).toLowerCase();
      this.idsByName.set(name, [...(this.idsByName.get(name) ?? []), id]);
    }
  }

  /** Listed with `reportsDispositions: false`: it is asked for no report, and nothing is repeated to it. */
  isSilent(radio: number): boolean {
    return this.silent.has(radio);
  }

  isGroup(id: string): boolean {
    return this.groups.has(id);
  }

  /** Undefined if the name could mean several. */
  idOf(name: string): string | undefined {
    if (name.includes(':')) return name;
    if (name.includes('@')) return `sip:${name}`;
    const [listed, other] = this.idsByName.get(name.toLowerCase()) ?? [];
    if (listed) return other ? undefined : listed;
    const radio = /^\d+$/.test(name)
      ? this.gateways.map((each) => idOfRadio(each, Number(name))).find(Boolean)
      : undefined;
    return radio ?? `sip:${name.toLowerCase()}@${this.settings.domain}`;
  }

  /** The shortest name that leads back to this ID. */
  nameOf(id: string): string {
    const name = userPartOf(id);
    return this.idOf(name) === id ? name : withoutScheme(id);
  }
}
