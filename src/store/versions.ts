/** Which versions of the machines have served from a store, and whether a build can carry on from them. */
import { messageOf, UserError } from '../platform/errors.js';
import type { Build, MachineVersion } from './store.js';

/** Part of the step to format 2. A store of format 1 was written by these, and does not say so. */
export const MACHINES_OF_FORMAT_1 = `INSERT INTO machines (machine, version, shape) VALUES
  ('sdsRelay', 1, '2c96fc865d8a'),
  ('fileAvailability', 1, '7f9d6edb42f5'),
  ('dispositionAggregation', 1, '25adac304982'),
  ('sdsRedelivery', 1, '79d19052bb92'),
  ('iwfSubmission', 1, 'd697aff5c5b1'),
  ('iwfDelivery', 1, '3c8657eb58ea'),
  ('iwfNotice', 1, 'aa850ea3f264'),
  ('storageDiscovery', 1, '2c3b54ebba79'),
  ('storedFile', 1, 'e6b2268404c4'),
  ('userAffiliation', 1, 'e40a587f925d'),
  ('serviceAuthorisation', 1, 'bd9dfa8b6f6c'),
  ('identityBinding', 1, '3ea0b6f805ea'),
  ('partnerAffiliation', 1, '62e21b10766e'),
  ('partnerSubscription', 1, '6ff70385a53d'),
  ('groupAffiliation', 1, '2fb72531c400'),
  ('affiliationSubscription', 1, 'ac9492520b6c'),
  ('presenceChecks', 1, '5f9ebf06025b'),
  ('originatingChecks', 1, '5f9ebf06025b'),
  ('terminatingChecks', 1, '5f9ebf06025b'),
  ('deliveryRetry', 1, 'f85abb8b1e0c'),
  ('clientReceipt', 1, '695dc2d52d29')`;

export const READ_VERSIONS = 'SELECT machine, version, shape FROM machines ORDER BY machine, version';

export function requireReadableVersions(name: string, written: readonly MachineVersion[], build: Build): void {
  const causes = written.flatMap((version) => {
    try {
      build.checkCanRead(version);
      return [];
    } catch (error) {
      return [messageOf(error)];
    }
  });
  if (causes.length === 0) return;
  throw new UserError(
    `This build cannot carry on the store ${name}: ${causes.join('; ')}. ` +
      'Nothing was changed. Run the release that last served from it, or a later one.',
  );
}

/** Orders builds: versions only rise, and machines are only added. */
export const generationOf = ({ versions }: Build): number => versions.reduce((sum, { version }) => sum + version, 0);
