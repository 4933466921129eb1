import { deliveryRetry } from './deliveryRetry.js';
import { dispositionAggregation } from './dispositionAggregation.js';
import { fileAvailability } from './fileAvailability.js';
import { originatingChecks } from './originatingChecks.js';
import { sdsRedelivery } from './sdsRedelivery.js';
import { sdsRelay } from './sdsRelay.js';
import { storageDiscovery } from './storageDiscovery.js';
import { storedFile } from './storedFile.js';
import { terminatingChecks } from './terminatingChecks.js';

/** Every procedure, by its id. A record is listed under the first of these that it holds. */
export const machines = {
  sdsRelay,
  fileAvailability,
  dispositionAggregation,
  sdsRedelivery,
  storageDiscovery,
  storedFile,
  originatingChecks,
  terminatingChecks,
  deliveryRetry,
};

export type MachineName = keyof typeof machines;
