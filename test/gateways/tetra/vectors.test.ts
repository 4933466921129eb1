import { expect, it } from '@jest/globals';
import { LineReader, sendCommand } from '../../../src/gateways/tetra/at.js';
import { positionOf } from '../../../src/gateways/tetra/lip.js';
import { bitsOf } from '../../../src/gateways/tetra/bits.js';
import { decodePdu, encodePdu, type Pdu, type SendablePdu } from '../../../src/gateways/tetra/pdu.js';
import { sendSds } from '../../../src/gateways/tetra/sending.js';
import { Session } from '../../../src/gateways/tetra/session.js';
import { describeWithSamples, sample } from '../../support/samples.js';
import { VirtualClock } from '../../support/virtualClock.js';

function vectorsOf(kind: string) {
  const vectors = JSON.parse(sample('tetra/vectors.json').toString()).vectors.filter(
    (vector: { kind: string }) => vector.kind === kind,
  );
  expect(vectors.length).toBeGreaterThan(0);
  return vectors;
}

/** In the names that the samples use. */
function renamed(pdu: Pdu) {
  if (pdu.type === 'short-report') return { ...pdu, status: undefined, report: [0x50, 0x52, 0, 2].indexOf(pdu.status) };
  if (pdu.type === 'unsupported' && pdu.cause.includes('LIP')) return { type: 'lip-other', protocol: 10 };
  if (pdu.type !== 'location') return pdu;
  const { latitude = 0, longitude = 0 } = positionOf(pdu) ?? {};
  return {
    ...{ type: 'lip-short', protocol: 10, timeElapsed: pdu.age, positionError: pdu.error, velocity: pdu.speed },
    ...{ longitudeRaw: pdu.longitude, latitudeRaw: pdu.latitude, direction: pdu.direction },
    ...{ longitude: Number(longitude.toFixed(6)), latitude: Number(latitude.toFixed(6)) },
    ...{ additionalType: Number(pdu.isUserData), additional: pdu.reason },
  };
}

describeWithSamples('lines of TETRA terminals', () => {
  it('reads each received SDS alike, wherever the reads end', () => {
    for (const { id, input, expect: wanted } of vectorsOf('receive'))
      for (let cut = 0; cut < input.length; cut++) {
        const reader = new LineReader();
        const read = [...reader.push(input.slice(0, cut)), ...reader.push(input.slice(cut))].map((line) => {
          if (line.type !== 'sds') return line;
          const { service, from, to, bits } = line;
          return { service, from, to, bits: bits.length, pdu: renamed(decodePdu(service, bits)) };
        });
        expect({ id, read }).toEqual({ id, read: [wanted] });
      }
  });

  it('writes the exact characters of each command', () => {
    for (const { input, expect: wanted } of vectorsOf('send')) {
      const { service, bits } = encodePdu(input.pdu);
      expect([service, sendCommand(input.to, bits)]).toEqual([input.service, wanted]);
    }
  });

  it('reads each result', () => {
    for (const { input, expect: wanted } of vectorsOf('result')) {
      // The gateway has no use for these, and does not read them.
      for (const unused of ['locationArea', 'network', 'mcc', 'mnc']) Reflect.deleteProperty(wanted, unused);
      expect(new LineReader().push(`${input}\r\n`)).toMatchObject([wanted]);
    }
  });

  it('ends each dialogue as the real one ended', async () => {
    for (const { id, input, expect: wanted } of vectorsOf('dialogue')) {
      const [[, command], ...answers] = input as [string, string][] as [[string, string], ...string[][]];
      const clock = new VirtualClock();
      const session = new Session(clock, () => undefined);
      await session.open(async ({ onData }) => ({
        close: () => undefined,
        write: (text) => onData(text === command ? answers.map(([, line]) => `\r\n${line}\r\n`).join('') : 'OK\r\n'),
      }));
      const pdu = decodePdu(12, bitsOf(Buffer.from(command.split('\n')[1]!.slice(0, -1), 'hex'))) as SendablePdu;
      const result = sendSds(session, 1001, pdu);
      await clock.advance(6000);
      expect([id, (await result).outcome]).toEqual([id, wanted.retry ? 'later' : wanted.outcome]);
    }
  });
});
