// Who may transmit, or raise an alert, in a group, by the common policy rules (RFC 4745) of its document.
import { CodecError, excerpt } from '../error.js';
import { CODEC_LIMITS } from '../limits.js';
import {
  attributeOf,
  booleanIn,
  childrenOf,
  elementsOf,
  findAll,
  requiredAttributeOf,
  type XmlElement,
} from '../xml/xml.js';

export const TRANSMIT_ACTION = 'mcdata-allow-transmit-data-in-this-group';

export const ALERT_ACTION = 'mcdata-allow-emergency-alert';

export interface RuleContext {
  /** Each member's MCData ID, by every ID that a rule may call that member. */
  memberByName: ReadonlyMap<string, string>;
  canonical: (uri: string) => string;
  note: (text: string, element: XmlElement) => void;
}

/** The MCData IDs that at least one rule grants the action to. A `false` in another rule takes nothing away. */
export function grantedTo(action: string, rules: XmlElement[], context: RuleContext): Set<string> {
  const granting = rules.filter((rule) => findAll(rule, 'actions', action).map(booleanIn).includes(true));
  const wildcard = granting.flatMap((rule) => findAll(rule, 'conditions', 'identity', 'many'))[
    CODEC_LIMITS.groupWildcards
  ];
  if (wildcard) {
    throw new CodecError(
      'tooLarge',
      `the rules have more than ${CODEC_LIMITS.groupWildcards} <many> conditions`,
      wildcard.line,
    );
  }
  const granted = new Set<string>();
  for (const rule of granting) {
    const matched = matchedBy(rule, context);
    if (matched === 'everyone') return new Set(context.memberByName.values());
    for (const id of matched) granted.add(id);
  }
  return granted;
}

/** All conditions must hold, and one that we do not know is false (RFC 4745 10.1). */
function matchedBy(rule: XmlElement, context: RuleContext): string[] | 'everyone' {
  let matched: string[] | 'everyone' = 'everyone';
  for (const condition of childrenOf(rule, 'conditions').flatMap(elementsOf)) {
    if (condition.name === 'is-list-member') continue;
    if (condition.name !== 'identity') {
      context.note(
        `the condition <${excerpt(condition.name)}> is not supported, so its rule matches nobody`,
        condition,
      );
      return [];
    }
    const identified = identifiedBy(condition, context);
    matched = matched === 'everyone' ? [...identified] : matched.filter((id) => identified.has(id));
  }
  return matched;
}

/** RFC 4745 7.1 */
function identifiedBy(identity: XmlElement, context: RuleContext): Set<string> {
  const { memberByName, canonical, note } = context;
  const identified = new Set<string>();
  for (const one of childrenOf(identity, 'one')) {
    const name = requiredAttributeOf(one, 'id');
    const id = memberByName.get(canonical(name));
    if (id === undefined) note(`a rule names ${excerpt(name)}, who is not a member`, one);
    else identified.add(id);
  }
  for (const many of childrenOf(identity, 'many')) {
    const domain = attributeOf(many, 'domain')?.toLowerCase();
    const exceptions = childrenOf(many, 'except');
    const exceptDomains = new Set(exceptions.flatMap((except) => attributeOf(except, 'domain')?.toLowerCase() ?? []));
    const exceptNames = exceptions.flatMap((except) => attributeOf(except, 'id') ?? []);
    const exceptIds = new Set(exceptNames.map((name) => memberByName.get(canonical(name))));
    for (const id of memberByName.values()) {
      const own = domainOf(id);
      if ((domain === undefined || own === domain) && !exceptDomains.has(own) && !exceptIds.has(id)) identified.add(id);
    }
  }
  return identified;
}

function domainOf(id: string): string {
  return /@([^:;?]*)/.exec(id)?.[1]?.toLowerCase() ?? '';
}
