import { describe, expect, it } from '@jest/globals';
import { locationPayloads, positionIn } from '../../../src/codec/binary/location.js';
import { statusIn, statusPayload } from '../../../src/codec/binary/status.js';
import { MEDIA_TYPE } from '../../../src/codec/constants.js';
import { readGroupDocument, writeGroupDocument } from '../../../src/codec/documents/groupDocument.js';
import { readLocationInfo, writeLocationInfo } from '../../../src/codec/documents/locationInfo.js';
import { explainBody } from '../../../src/codec/explain.js';

const hexOf = (payloads: { data: Uint8Array }[]) => payloads.map(({ data }) => Buffer.from(data).toString('hex'));
const status = (hex: string) => [{ contentType: 'ENHANCED_STATUS', data: Buffer.from(hex, 'hex') } as const];

describe('a location', () => {
  it.each([
    [{ latitude: 48.8566, longitude: 2.3522 }, ['457c2501ac34']],
    [{ latitude: -33.45, longitude: -70.66, altitude: -12 }, ['af92c5cdc0bd', '800c']],
    [{ latitude: 90, longitude: -180, altitude: 300 }, ['7fffff800000', '012c']],
  ])('is coded as TS 23.032 says, and keeps its bits when coded again: %j', (position, hex) => {
    expect(hexOf(locationPayloads(position))).toEqual(hex);
    const read = positionIn(locationPayloads(position))!;
    expect(read.latitude).toBeCloseTo(position.latitude, 4);
    expect(read.longitude).toBeCloseTo(position.longitude, 4);
    expect(hexOf(locationPayloads(read))).toEqual(hex);
  });

  it.each([91, NaN])('with the latitude %d is refused', (latitude) => {
    expect(() => locationPayloads({ latitude, longitude: 0 })).toThrow('the latitude must be a number from -90 to 90');
  });

  it('of an alert is XML with the same bits, and is passed over if it cannot be read', () => {
    const written = Buffer.from(writeLocationInfo({ latitude: 48.8566, longitude: 2.3522 }));
    expect(written.toString()).toContain(`<latitude type="Normal"><threebytes>${0x457c25}</threebytes>`);
    expect(explainBody(MEDIA_TYPE.location, written)).toEqual(['Position  48.85660 N, 2.35220 E']);
    expect(readLocationInfo(written.subarray(0, 200))).toBeUndefined();
  });
});

describe('an enhanced status', () => {
  it('is sent as two octets, and read in either coding that the group knows', () => {
    expect(hexOf([statusPayload(258)])).toEqual(['0102']);
    expect(statusIn(status('32'))).toEqual({ id: 2 });
    expect(statusIn(status('3132'))).toEqual({ id: 0x3132 });
    expect(statusIn(status('3132'), new Map([[12, 'Free']]))).toEqual({ id: 12, text: 'Free' });
    expect(() => statusPayload(65536)).toThrow('a status must be a whole number from 0 to 65535');
  });

  it("has its text in the group's document", () => {
    const values =
      '<mcdata-enhanced-status-operational-values><status><id>1</id><shortText><langType>en</langType>' +
      '<langText>En route</langText></shortText></status><status id="2"><description>On scene</description></status>' +
      '<status/></mcdata-enhanced-status-operational-values>';
    const text = Buffer.from(writeGroupDocument({ id: 'sip:g@x', members: ['sip:a@x'] })).toString();
    const group = readGroupDocument(Buffer.from(text.replace('</list-service>', `${values}$&`)), (id) => id);
    expect(Object.fromEntries(group.statuses!)).toEqual({ 1: 'En route', 2: 'On scene' });
    expect(group.notes).toEqual([expect.stringContaining('without an id')]);
  });

  it('is explained, as is a location', () => {
    const payload = Buffer.from('0302' + '780003060007' + '78000705af92c5cdc0bd', 'hex');
    expect(explainBody(MEDIA_TYPE.payload, payload).join('\n')).toMatch(/status 7\n.*33\.4500\d S, 70\.6600\d W/);
  });
});
