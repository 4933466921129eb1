/** The short location report of the Location Information Protocol (TS 100 392-18-1 6.2.1). */
import type { Position } from '../driver.js';
import { packBits, type BitReader, type Bits } from './bits.js';

export const LIP = 0x0a;

/** Each field holds its coded value. */
export interface LocationReport {
  type: 'location';
  age: number;
  longitude: number;
  latitude: number;
  error: number;
  speed: number;
  direction: number;
  /** True if `reason` is the user's own data. */
  isUserData: boolean;
  reason: number;
}

const ERROR_UNKNOWN = 7;
const SPEED_UNKNOWN = 127;
const LONGITUDE_STEP = 360 / 2 ** 25;
const LATITUDE_STEP = 180 / 2 ** 24;

/** Reads what follows the protocol identifier. Undefined for a long PDU, which has another layout. */
export function readLocation(reader: BitReader): LocationReport | undefined {
  if (reader.read(2, 'PDU type') !== 0) return undefined;
  return {
    type: 'location',
    age: reader.read(2, 'time elapsed'),
    longitude: reader.signed(25, 'longitude'),
    latitude: reader.signed(24, 'latitude'),
    error: reader.read(3, 'position error'),
    speed: reader.read(7, 'velocity'),
    direction: reader.read(4, 'direction'),
    isUserData: reader.read(1, 'type of additional data') === 1,
    reason: reader.read(8, 'additional data'),
  };
}

export function writeLocation(report: LocationReport): Bits {
  return packBits([
    [LIP, 8],
    [0, 2],
    [report.age, 2],
    [report.longitude, 25],
    [report.latitude, 24],
    [report.error, 3],
    [report.speed, 7],
    [report.direction, 4],
    [Number(report.isUserData), 1],
    [report.reason, 8],
  ]);
}

/** In degrees. A radio without a fix reports 0, 0 with an unknown error, which is no position. */
export function positionOf({ latitude, longitude, error }: LocationReport): Position | undefined {
  if (latitude === 0 && longitude === 0 && error === ERROR_UNKNOWN) return undefined;
  return { latitude: latitude * LATITUDE_STEP, longitude: longitude * LONGITUDE_STEP };
}

/** The periodic report of a radio that stands at this position, or has no fix. */
export function locationAt(position: Position | undefined): LocationReport {
  return {
    type: 'location',
    age: 0,
    longitude: Math.round((position?.longitude ?? 0) / LONGITUDE_STEP),
    latitude: Math.min(Math.round((position?.latitude ?? 0) / LATITUDE_STEP), 2 ** 23 - 1),
    error: position ? 1 : ERROR_UNKNOWN,
    speed: SPEED_UNKNOWN,
    direction: 0,
    isUserData: false,
    reason: 129,
  };
}

export function kilometresPerHour({ speed }: LocationReport): number | undefined {
  if (speed === SPEED_UNKNOWN) return undefined;
  return speed <= 28 ? speed : Math.round(16 * 1.038 ** (speed - 13));
}
