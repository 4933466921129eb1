import type { GatewaySettings } from '../settings/gateways.js';
import type { Driver, DriverHost } from './driver.js';

type MakeDriver = (settings: GatewaySettings, host: DriverHost) => Driver;

/** Each is loaded only by a gateway of its kind. */
export const DRIVERS: Record<NonNullable<GatewaySettings['kind']>, () => Promise<MakeDriver>> = {
  tetra: async () => (await import('./tetra/driver.js')).tetraDriver,
  mototrbo: async () => (await import('./mototrbo/driver.js')).mototrboDriver,
};
