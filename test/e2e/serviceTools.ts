/** Alerts and functional aliases as a client or a partner asks for them, written out by hand. */
import type { Peer, Received } from '../support/peer.js';
import { HARBOUR } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { ask, infoPart, PHONE, requestsTo } from './affiliationTools.js';

const part = (type: string, text: string) => ({ type: `application/${type}+xml`, body: Buffer.from(text) });
export const uri = (name: string, id?: string) => (id ? `<${name}><mcdataURI>${id}</mcdataURI></${name}>` : '');
export const params = (markup: string) =>
  part(
    'vnd.3gpp.mcdata-info',
    `<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>${markup}</mcdata-Params></mcdatainfo>`,
  );

export const ICSI = '*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata";require;explicit';

export const locationAt = (latitude: number) =>
  `<location-info><Report><CurrentLocation><CurrentCoordinate><longitude><threebytes>2</threebytes></longitude>` +
  `<latitude><threebytes>${latitude}</threebytes></latitude></CurrentCoordinate></CurrentLocation></Report></location-info>`;

interface Alerting {
  group?: string;
  location?: string;
  of?: string;
  /** What a participating function would add. */
  user?: string;
  more?: string;
  acceptContact?: string;
}

function alerting(from: Peer, isRaised: boolean, given: Alerting) {
  const { group = HARBOUR, location, of, user, more = '', acceptContact = ICSI } = given;
  const info = params(
    `${uri('mcdata-request-uri', group)}${uri('mcdata-calling-user-id', user)}<alert-ind><mcdataBoolean>${isRaised}</mcdataBoolean></alert-ind>` +
      `${uri('originated-by', of)}<mcdata-client-id><mcdataString>${PHONE}</mcdataString></mcdata-client-id>${more}`,
  );
  const parts = [info, ...(location ? [part('vnd.3gpp.mcdata-location-info', location)] : [])];
  return from.request(
    'MESSAGE',
    parts,
    Object.entries({ 'Accept-Contact': acceptContact, 'P-Asserted-Identity': `<${from.id}>` }),
  );
}

export const raise = (from: Peer, given: Alerting = {}) => alerting(from, true, given);
export const cancel = (from: Peer, given: Alerting = {}) => alerting(from, false, given);

export const textOf = ({ parts }: Received, type: string) =>
  Buffer.from(parts.find((each) => each.type.includes(type))?.body ?? []).toString();

/** What a peer has been told of alerts, without the receipts. */
export const noticesTo = (peer: Peer) =>
  peer.inbox.filter(({ info }) => info.alert !== undefined && !info.alertReceived);

export function activate(from: Peer, aliases: string[], { takeOver = false, pId = 'p', fields = {} } = {}) {
  const elements = aliases.map((id) => `<f:functionalAlias functionalAliasID="${id}"/>`).join('');
  const document =
    `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:f="urn:3gpp:ns:mcdataPresInfoFA:1.0" entity="${from.id}">` +
    `<tuple id="${PHONE}"><status>${elements}${takeOver ? '<f:take-over>true</f:take-over>' : ''}</status></tuple>` +
    `<f:p-id-fa>${pId}</f:p-id-fa></presence>`;
  return ask(from, 'PUBLISH', [part('pidf', document)], fields);
}

export const watchAliases = (from: Peer, about = from.id, type = 'functional-alias-status-determination') =>
  ask(from, 'SUBSCRIBE', [infoPart({ type, requestUri: about })], { Contact: `<${from.contact}>` });

/** Waits until the newest NOTIFY shows exactly these, each as "alias status", and carries `pId` if that is given. */
export const aliasesNotified = (peer: Peer, expected: string[], pId = '') =>
  waitFor(`a NOTIFY of [${expected}]`, () => {
    const newest = requestsTo(peer, 'NOTIFY').at(-1);
    const text = newest ? textOf(newest, 'pidf') : '';
    const found = [...text.matchAll(/functionalAliasID="(.*?)".*?status="(.*?)"/g)].map(
      ([, id, status]) => `${id} ${status}`,
    );
    return (
      text.includes('mcdataPresInfoFA') &&
      text.includes(pId && `p-id-fa>${pId}<`) &&
      `${found}` === `${expected}` &&
      text
    );
  });
