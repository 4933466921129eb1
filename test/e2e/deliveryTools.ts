/** For tests of recipients who are not there. */
import { recipients } from '../../src/procedures/order.js';
import type { Received } from '../support/peer.js';
import { idOf, startHarbour } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import type { Site } from './affiliationTools.js';

export const withBenOff = (input = {}) => startHarbour({ users: [{ id: idOf('ben'), bound: false }], ...input });

export const isAway = (site: Site, id: string) =>
  waitFor(`${id} to be away`, () => site.node.context.engine.read(recipients.keyOf(id), recipients.isAway));

/** An answer that never comes. */
export const silence = () => new Promise<never>(() => undefined);

/** Undefined for a request that is not an SDS. */
export const textsOf = (inbox: Received[]) => inbox.map(({ payload }) => payload?.toString('utf8', 6));
