import { affiliationSubscription } from './affiliationSubscription.js';
import { clientReceipt } from './clientReceipt.js';
import { deliveryRetry } from './deliveryRetry.js';
import { dispositionAggregation } from './dispositionAggregation.js';
import { fileAvailability } from './fileAvailability.js';
import { groupAffiliation } from './groupAffiliation.js';
import { identityBinding } from './identityBinding.js';
import { iwfDelivery } from './iwfDelivery.js';
import { iwfNotice } from './iwfNotice.js';
import { iwfSubmission } from './iwfSubmission.js';
import { originatingChecks } from './originatingChecks.js';
import { partnerAffiliation } from './partnerAffiliation.js';
import { partnerSubscription } from './partnerSubscription.js';
import { presenceChecks } from './presenceChecks.js';
import { sdsRedelivery } from './sdsRedelivery.js';
import { sdsRelay } from './sdsRelay.js';
import { serviceAuthorisation } from './serviceAuthorisation.js';
import { storageDiscovery } from './storageDiscovery.js';
import { storedFile } from './storedFile.js';
import { terminatingChecks } from './terminatingChecks.js';
import { userAffiliation } from './userAffiliation.js';

/** Every procedure, by its id. A record is listed under the first of these that it holds. */
export const machines = {
  sdsRelay,
  fileAvailability,
  dispositionAggregation,
  sdsRedelivery,
  iwfSubmission,
  iwfDelivery,
  iwfNotice,
  storageDiscovery,
  storedFile,
  userAffiliation,
  serviceAuthorisation,
  identityBinding,
  partnerAffiliation,
  partnerSubscription,
  groupAffiliation,
  affiliationSubscription,
  presenceChecks,
  originatingChecks,
  terminatingChecks,
  deliveryRetry,
  clientReceipt,
};

export type MachineName = keyof typeof machines;
