/** A server, its MOTOTRBO gateway, and simulated radios. All their addresses are in network 127. */
import { startGateway } from '../../../src/gateways/gateway.js';
import { addressOf, bind, close, send } from '../../../src/gateways/mototrbo/network.js';
import { SimulatedRadio } from '../../../src/gateways/mototrbo/simulatedRadio.js';
import { cleanUp, HARBOUR, idOf, startHarbour, tokenOf } from '../../support/site.js';
import { waitFor } from '../../support/waitFor.js';

export const GATEWAY = '127.0.0.2';
export const dmr = (n: number) => `sip:${n}@dmr.example`;

export async function quayEntry(more = {}) {
  const sockets = await Promise.all([0, 1].map(() => bind(GATEWAY, 0, () => undefined)));
  const [tmsPort, arsPort] = sockets.map((socket) => socket.address().port) as [number, number];
  await Promise.all(sockets.map(close));
  return {
    ...{ name: 'quay', token: tokenOf('quay'), kind: 'mototrbo', address: GATEWAY, tmsPort, arsPort },
    ...{ network: 127, groupNetwork: 127, radios: { ids: 'sip:{n}@dmr.example', from: 2001, to: 2999 } },
    ...{ talkgroups: { 9001: HARBOUR }, defaultTo: idOf('ben'), ...more },
  };
}

type Entry = Awaited<ReturnType<typeof quayEntry>>;

export function inbox<Item>(what: string) {
  const items: Item[] = [];
  return Object.assign(items, { next: () => waitFor(what, () => items.shift()) });
}

export async function simulatedRadio({ tmsPort, arsPort }: Entry, number: number, more = {}) {
  const radio = new SimulatedRadio({ number, gateway: GATEWAY, tmsPort, arsPort, ...more });
  const texts = inbox<{ text: string; talkgroup?: number }>(`a text at simulated radio ${number}`);
  radio.on('text', (text) => texts.push(text));
  cleanUp(() => radio.switchOff());
  await radio.switchOn();
  return Object.assign(radio, { texts });
}

/** One port of a radio, as bare datagrams in hex. */
export async function bareRadio(number: number, port: number) {
  const heard = inbox<string>(`a datagram at ${number}`);
  const socket = await bind(addressOf(127, number), port, (datagram) => heard.push(datagram.toString('hex')));
  cleanUp(() => close(socket));
  return { heard, say: (hex: string) => send(socket, Buffer.from(hex.replaceAll(' ', ''), 'hex'), GATEWAY, port) };
}

export async function runGateway({ settings, url }, name: string) {
  const logged: Record<string, unknown>[] = [];
  const at = (level: string) => (fields: object, msg: string) => void logged.push({ level, msg, ...fields });
  const log = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  const gateway = await startGateway({ settings, name, url, log });
  cleanUp(() => gateway.stop());
  return { logged, stop: () => gateway.stop() };
}

export async function startQuay(more = {}, input = {}, otherGateways: object[] = []) {
  const entry = await quayEntry(more);
  const members = [idOf('ana'), dmr(2001), dmr(2002), ...(otherGateways.length > 0 ? ['sip:1001@tetra.example'] : [])];
  const harbour = await startHarbour(
    { ...input, iwf: { gateways: [entry, ...otherGateways] } },
    { [HARBOUR]: members },
  );
  return { ...harbour, entry, gateway: await runGateway(harbour.site, 'quay') };
}
