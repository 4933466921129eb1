// Conflicts between settings. These checks read the raw input and skip what they cannot read, so that conflicts are
// reported together with the faults of single values.
import { canonicalUri } from '../sip/message/uri.js';
import { type Fault, type KeyPath, nameOf } from './faults.js';
import { defaultPsi, psiNames } from './schema.js';

interface Claim {
  path: KeyPath;
  value: string | undefined;
  /** Claims of the same holder do not clash. */
  holder?: string;
}

export function valueAt(input: unknown, path: KeyPath): unknown {
  return path.reduce<unknown>((parent, key) => {
    if (key === 0 && !Array.isArray(parent)) return parent;
    return typeof parent === 'object' && parent !== null ? (Reflect.get(parent, key) as unknown) : undefined;
  }, input);
}

function clashes(claims: Claim[], remedy: string): Fault[] {
  const first = new Map<string, Claim>();
  const faults: Fault[] = [];
  for (const claim of claims) {
    if (claim.value === undefined) continue;
    const earlier = first.get(claim.value);
    if (!earlier) first.set(claim.value, claim);
    else if (claim.holder === undefined || claim.holder !== earlier.holder) {
      faults.push({ path: claim.path, message: `is the same as ${nameOf(earlier.path)}: ${remedy}` });
    }
  }
  return faults;
}

export function conflictsIn(input: unknown): Fault[] {
  const text = (...path: KeyPath): string | undefined => {
    const value = valueAt(input, path);
    return (typeof value === 'string' && value.trim()) || undefined;
  };
  const claim = (path: KeyPath, normal = (value: string): string => value): Claim => {
    const value = text(...path);
    return { path, value: value && normal(value) };
  };
  const items = (...path: KeyPath): KeyPath[] => [valueAt(input, path) ?? []].flat().map((_, at) => [...path, at]);
  const each = (list: KeyPath[], key: string, normal?: (value: string) => string): Claim[] =>
    list.map((item) => claim([...item, key], normal));
  const psi = (path: KeyPath, name: (typeof psiNames)[number], domain: string | undefined): Claim => ({
    path: [...path, name],
    value: claim([...path, name], canonicalUri).value ?? (domain && defaultPsi(name, domain)),
  });

  const users = items('users');
  const partners = items('partners');
  const ownPsis = psiNames.map((name) => psi(['psi'], name, text('domain')));
  // One partner system may serve several domains, and both of its functions, at one PSI.
  const partnerPsis = partners.flatMap((partner) =>
    (['terminating', 'controlling'] as const).map((name) => ({
      ...psi(partner, name, text(...partner, 'domain')),
      holder: text(...partner, 'nextHop') ?? nameOf(partner),
    })),
  );
  const identities = users.map((user): Claim => {
    const id = claim([...user, 'id'], canonicalUri);
    const identity = claim([...user, 'identity'], canonicalUri);
    return { ...(identity.value ? identity : id), holder: id.value };
  });
  const gateways = items('iwf', 'gateways');
  const tokens = [
    claim(['http', 'adminToken']),
    claim(['http', 'readToken']),
    claim(['iwf', 'token']),
    ...each(gateways, 'token'),
    ...each(users, 'token'),
  ];
  const lowerCase = (value: string): string => value.toLowerCase();
  const listeners = [...items('sip', 'listen'), ...items('msrp', 'listen')].map((path) => claim(path, lowerCase));
  const lacksTls = valueAt(input, ['sip', 'tls']) === undefined;

  return [
    ...clashes(each(users, 'id', canonicalUri), 'list each user once'),
    ...clashes([...ownPsis, ...partnerPsis, ...identities], 'give each function and each user its own SIP identity'),
    ...clashes(
      [
        ...each(users, 'id', canonicalUri).map((id) => ({ ...id, holder: 'users' })),
        ...each(items('aliases'), 'id', canonicalUri),
      ],
      'give each alias an ID of its own',
    ),
    ...clashes(tokens, 'give each its own token'),
    ...clashes(each(partners, 'domain', lowerCase), 'list each domain once'),
    ...clashes(each(items('groups', 'list'), 'id', canonicalUri), 'list each group once'),
    ...clashes(each(gateways, 'name', lowerCase), 'give each gateway its own name'),
    ...clashes(each(items('iwf', 'groups'), 'id', canonicalUri), 'list each group once'),
    ...clashes(
      listeners.filter(({ value }) => !value?.endsWith(':0')),
      'list each listener once',
    ),
    ...listeners
      .filter(({ value }) => lacksTls && value?.startsWith('tls:'))
      .map(({ path }) => ({ path, message: 'needs a certificate: set sip.tls.key and sip.tls.cert' })),
  ];
}
