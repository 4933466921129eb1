// The LOCATION and LOCATION_ALTITUDE payloads (TS 24.282 15.2.13), whose coordinates are those of TS 23.032.
import { malformed } from '../error.js';
import type { Payload } from './messages.js';

/** WGS 84. Degrees are negative to the south and west, and metres below the surface. */
export interface Position {
  latitude: number;
  longitude: number;
  altitude?: number;
}

/** Each is 24 bits, as an unsigned number. */
export interface CodedPosition {
  latitude: number;
  longitude: number;
}

const SOUTH = 2 ** 23;
const CIRCLE = 2 ** 24;
const DEPTH = 2 ** 15;

function within(name: string, value: number, most: number): number {
  if (typeof value === 'number' && Math.abs(value) <= most) return value;
  throw malformed(`the ${name} must be a number from -${most} to ${most}, not ${value}`);
}

export function codePosition({ latitude, longitude }: Position): CodedPosition {
  const fromEquator = Math.min(Math.floor((SOUTH * Math.abs(within('latitude', latitude, 90))) / 90), SOUTH - 1);
  return {
    latitude: fromEquator + (latitude < 0 ? SOUTH : 0),
    longitude: (Math.floor((CIRCLE * within('longitude', longitude, 180)) / 360) + CIRCLE) % CIRCLE,
  };
}

/** The middle of the coded range, so that coding it again gives the same bits. */
export function decodePosition({ latitude, longitude }: CodedPosition): Position {
  const rounded = (degrees: number): number => Number(degrees.toFixed(6));
  return {
    latitude: rounded(((latitude < SOUTH ? 90 : -90) * ((latitude % SOUTH) + 0.5)) / SOUTH),
    longitude: rounded((360 * ((longitude < CIRCLE / 2 ? longitude : longitude - CIRCLE) + 0.5)) / CIRCLE),
  };
}

/** Throws a CodecError for a place that is not on the globe. */
export function locationPayloads(position: Position): Payload[] {
  const { latitude, longitude } = codePosition(position);
  const data = Buffer.alloc(6);
  data.writeUIntBE(latitude, 0, 3);
  data.writeUIntBE(longitude, 3, 3);
  const { altitude } = position;
  if (altitude === undefined) return [{ contentType: 'LOCATION', data }];
  const height = Buffer.alloc(2);
  height.writeUInt16BE(Math.round(Math.abs(within('altitude', altitude, DEPTH - 1))) + (altitude < 0 ? DEPTH : 0));
  return [
    { contentType: 'LOCATION', data },
    { contentType: 'LOCATION_ALTITUDE', data: height },
  ];
}

function dataOf(payloads: readonly Payload[], type: Payload['contentType'], octets: number): Buffer | undefined {
  const found = payloads.find(({ contentType, data }) => contentType === type && data.length === octets);
  return found && Buffer.from(found.data);
}

export function altitudeIn(payloads: readonly Payload[]): number | undefined {
  const coded = dataOf(payloads, 'LOCATION_ALTITUDE', 2)?.readUInt16BE();
  return coded === undefined || coded < DEPTH ? coded : DEPTH - coded;
}

export function positionIn(payloads: readonly Payload[]): Position | undefined {
  const data = dataOf(payloads, 'LOCATION', 6);
  if (!data) return undefined;
  const position = decodePosition({ latitude: data.readUIntBE(0, 3), longitude: data.readUIntBE(3, 3) });
  const altitude = altitudeIn(payloads);
  return altitude === undefined ? position : { ...position, altitude };
}

/** Such as `48.85660 N, 2.35220 E, 35 m`. */
export function positionText({ latitude, longitude, altitude }: Position): string {
  const side = (degrees: number, sides: string): string => `${Math.abs(degrees).toFixed(5)} ${sides[+(degrees < 0)]}`;
  return `${side(latitude, 'NS')}, ${side(longitude, 'EW')}${altitude === undefined ? '' : `, ${altitude} m`}`;
}
