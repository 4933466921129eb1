import { expect } from '@jest/globals';
import { ANA, BEN, expectRefusal, GROUP } from '../facts.js';
import { describeMachine, type Walk } from '../walk.js';

const SUBSCRIBER = { acceptsPidf: true, hasHop: true, dialogCharacters: 4096 };

const GOOD = {
  expires: 4294967295,
  longestId: 512,
  user: ANA,
  usersNamed: [ANA, ANA],
  mayBind: true,
  namesClient: true,
  hasDocument: true,
  groupsNamed: [GROUP, GROUP],
  isPartnersUser: true,
  subscriber: SUBSCRIBER,
};

type Fault = [facts: object, status: number, warning?: number];

const FORM: Fault[] = [
  [{ expires: 3600 }, 423],
  [{ expires: undefined }, 423],
  [{ longestId: 513 }, 400],
];
const ALIAS: Fault = [{ isFunctionalAlias: true }, 403];
const OWN_USER: Fault[] = [
  [{ user: undefined }, 404, 141],
  [{ usersNamed: [ANA, BEN] }, 403],
];
const PARTNERS_USER: Fault[] = [
  [{ usersNamed: [ANA, BEN] }, 400],
  [{ groupsNamed: [] }, 400],
  [{ isPartnersUser: false }, 403],
];
const BARE_REFRESH: Fault = [{ hasEntityTag: true, user: undefined }, 412];
const NO_CLIENT: Fault = [{ namesClient: false }, 400];
const NO_DOCUMENT: Fault = [{ hasDocument: false }, 400];
const NO_PIDF: Fault = [{ subscriber: { ...SUBSCRIBER, acceptsPidf: false } }, 406];

const checks =
  (type: string, ...faults: Fault[]) =>
  (walk: Walk) => {
    const ask = (facts = {}) => walk.tell('presenceChecks', { type, ...GOOD, ...facts });
    for (const [facts, status, warning] of [...FORM, ...faults]) expectRefusal(ask(facts), status, warning);
    expect(ask().refusal).toBeUndefined();
    expect(ask({ expires: 0, namesClient: false, hasDocument: false }).refusal).toBeUndefined();
  };

describeMachine('presenceChecks', {
  'checks the token of a third-party REGISTER, whatever its Expires'(walk) {
    const ask = (facts = {}) =>
      walk.tell('presenceChecks', { type: 'core.register', ...GOOD, expires: 3600, ...facts });
    const faults: Fault[] = [FORM[2]!, [{ user: undefined }, 403, 101], [{ mayBind: false }, 403, 101], NO_CLIENT];
    for (const [facts, status, warning] of faults) expectRefusal(ask(facts), status, warning);
    expect(ask().refusal).toBeUndefined();
  },

  'checks a service authorisation': checks(
    'ue.authorise',
    [{ user: undefined }, 403, 101],
    [{ mayBind: false }, 403, 101],
    NO_CLIENT,
  ),
  'checks new settings and a log-off': checks('ue.settings', BARE_REFRESH, ...OWN_USER, NO_CLIENT),
  "checks a client's PUBLISH": checks('ue.publish', ALIAS, ...OWN_USER, NO_DOCUMENT, NO_CLIENT),
  "checks a client's SUBSCRIBE": checks('ue.subscribe', ALIAS, ...OWN_USER, NO_PIDF, [
    { subscriber: { ...SUBSCRIBER, hasHop: false } },
    480,
  ]),
  'checks a PUBLISH of aliases': checks('ue.activate', ...OWN_USER, NO_DOCUMENT),
  'checks a SUBSCRIBE to aliases': checks('ue.watchAliases', ...OWN_USER, [{ namesUnknownAlias: true }, 403], NO_PIDF, [
    { subscriber: { ...SUBSCRIBER, hasHop: false } },
    480,
  ]),
  "checks a partner's PUBLISH": checks('pf.publish', ALIAS, BARE_REFRESH, ...PARTNERS_USER, NO_DOCUMENT),
  "checks a partner's SUBSCRIBE": checks('pf.subscribe', ALIAS, ...PARTNERS_USER, NO_PIDF),
  'checks a SUBSCRIBE within a dialog': checks('dialog.subscribe', [
    { subscriber: { ...SUBSCRIBER, dialogCharacters: 4097 } },
    400,
  ]),
  'answers 489 to another event package'(walk) {
    expectRefusal(walk.tell('presenceChecks', { type: 'other.event' }), 489);
  },
});
