import { affiliationSubscription } from './affiliation/affiliationSubscription.js';
import { clientReceipt } from './client/clientReceipt.js';
import { deliveryRetry, deliveryRetryMigrations } from './delivery/deliveryRetry.js';
import { radioDelivery } from './gateway/radioDelivery.js';
import { radioSubmission } from './gateway/radioSubmission.js';
import { recipientChecks } from './controlling/recipientChecks.js';
import { recipientQueue } from './delivery/recipientQueue.js';
import { dispositionAggregation } from './dispositionAggregation.js';
import { fileAvailability } from './fileAvailability.js';
import { groupAffiliation } from './affiliation/groupAffiliation.js';
import { identityBinding } from './affiliation/identityBinding.js';
import { iwfDelivery, iwfDeliveryMigrations } from './iwf/iwfDelivery.js';
import { iwfNotice } from './iwf/iwfNotice.js';
import { iwfSubmission } from './iwf/iwfSubmission.js';
import { mediaLeg } from './mediaPlane/mediaLeg.js';
import { sdsSession } from './mediaPlane/sdsSession.js';
import { originatingChecks } from './participating/originatingChecks.js';
import { partnerAffiliation, partnerAffiliationMigrations } from './affiliation/partnerAffiliation.js';
import { partnerSubscription, partnerSubscriptionMigrations } from './affiliation/partnerSubscription.js';
import { presenceChecks } from './affiliation/presenceChecks.js';
import { sdsRedelivery, sdsRedeliveryMigrations } from './participating/sdsRedelivery.js';
import { sdsRelay, sdsRelayMigrations } from './sdsRelay.js';
import { serviceAuthorisation } from './affiliation/serviceAuthorisation.js';
import { storageDiscovery } from './mediaStorage/storageDiscovery.js';
import { storedFile } from './mediaStorage/storedFile.js';
import { terminatingChecks } from './participating/terminatingChecks.js';
import { trustChecks } from './trust/trustChecks.js';
import { userAffiliation } from './affiliation/userAffiliation.js';
import type { Migrations } from './vocabulary/migration.js';
import { emergencyAlert } from './alert/emergencyAlert.js';
import { noticeChecks } from './alert/noticeChecks.js';
import { standingAlert } from './alert/standingAlert.js';
import { functionalAlias } from './alias/functionalAlias.js';
import { userAliases } from './alias/userAliases.js';

/** Every procedure, by its id. A record is listed under the first of these that it holds. */
export const machines = {
  sdsRelay,
  fileAvailability,
  emergencyAlert,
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
  userAliases,
  functionalAlias,
  standingAlert,
  affiliationSubscription,
  trustChecks,
  presenceChecks,
  originatingChecks,
  terminatingChecks,
  recipientChecks,
  noticeChecks,
  deliveryRetry,
  recipientQueue,
  mediaLeg,
  sdsSession,
  clientReceipt,
  radioDelivery,
  radioSubmission,
};

export type MachineName = keyof typeof machines;

/** For each machine whose version is above 1. Each migration is defined beside its machine. */
export const migrations: Partial<Record<MachineName, Migrations>> = {
  deliveryRetry: deliveryRetryMigrations,
  iwfDelivery: iwfDeliveryMigrations,
  partnerAffiliation: partnerAffiliationMigrations,
  partnerSubscription: partnerSubscriptionMigrations,
  sdsRedelivery: sdsRedeliveryMigrations,
  sdsRelay: sdsRelayMigrations,
};
