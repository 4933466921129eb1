export const MEDIA_TYPE = {
  info: 'application/vnd.3gpp.mcdata-info+xml',
  signalling: 'application/vnd.3gpp.mcdata-signalling',
  payload: 'application/vnd.3gpp.mcdata-payload',
  location: 'application/vnd.3gpp.mcdata-location-info+xml',
  file: 'application/vnd.3gpp.mcdata-file',
  resourceLists: 'application/resource-lists+xml',
  mikey: 'application/mikey',
  pidf: 'application/pidf+xml',
  filter: 'application/simple-filter+xml',
  pocSettings: 'application/poc-settings+xml',
  group: 'application/vnd.oma.poc.groups+xml',
} as const;

/** IMS communication service identifiers. The first is a prefix of the others, so compare whole values. */
export const ICSI = {
  mcdata: 'urn:urn-7:3gpp-service.ims.icsi.mcdata',
  sds: 'urn:urn-7:3gpp-service.ims.icsi.mcdata.sds',
  fd: 'urn:urn-7:3gpp-service.ims.icsi.mcdata.fd',
} as const;
