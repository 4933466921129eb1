/** The flags that `send` and `listen` share. */
import { InvalidArgumentError, type Command } from 'commander';
import { duration } from '../../settings/values.js';
import type { Position } from '../../client/index.js';

export interface AccountFlags {
  config?: string;
  as: string;
  server?: string;
  listen?: string;
  identity?: string;
  digestUser?: string;
  assertIdentity?: boolean;
  psi?: string;
  token?: string;
  storage?: string;
  partnerStorage?: string[];
  authorise?: boolean;
  affiliate?: string[];
  key?: string;
  cert?: string;
  ca?: string;
  json?: boolean;
}

export function parseDuration(text: string): number {
  const { data } = duration().safeParse(text);
  if (data === undefined) throw new InvalidArgumentError('Give a time with its unit, such as 30s, 10m or 2h.');
  return data;
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number, 1 or more.');
  return Number(text);
}

export function parseList(text: string, earlier: string[] = []): string[] {
  const items = text.split(',').flatMap((item) => item.trim() || []);
  if (items.length === 0) throw new InvalidArgumentError('Give one or more, with commas between.');
  return [...earlier, ...items];
}

export function parsePosition(text: string): Position {
  const [latitude, longitude, altitude] = text.split(',').map(Number);
  const isWellFormed = /^\s*[+-]?\d+(\.\d+)?(\s*,\s*[+-]?\d+(\.\d+)?){1,2}\s*$/.test(text);
  if (isWellFormed && latitude !== undefined && longitude !== undefined) return { latitude, longitude, altitude };
  throw new InvalidArgumentError('Give latitude and longitude in degrees, such as 53.5461,9.9661.');
}

export function addAccountFlags(command: Command): Command {
  return command
    .option('--json', 'print one JSON object a line')
    .optionsGroup('Who and where (a flag overrides the settings):')
    .requiredOption('--as <user>', 'the MCData ID, or its user part if there are settings')
    .option('-c, --config <file>', "the server's settings (default: mcdata.yaml, unless --server is given)")
    .option('--server <uri>', 'the SIP core or the server, such as sip:127.0.0.1:5060')
    .option('--listen <host:port>', 'where this client is reached (default: the contact in the settings)')
    .option('--identity <uri>', 'the public user identity (default: the MCData ID)')
    .option('--digest-user <name>', "the name for the core's password (default: the identity's user part)")
    .option('--assert-identity', 'send P-Asserted-Identity, for a server with no SIP core')
    .option('--psi <uri>', 'of the participating function (default: sip:mcdata@DOMAIN)')
    .option('--token <token>', 'the access token (default: from the settings, else $MCDATA_TOKEN)')
    .option('--storage <url>', 'where files are uploaded (default: from the settings, else discovered)')
    .option('--partner-storage <urls>', "partners' storage, which may be shown the token too", parseList)
    .option('--authorise', 'pass service authorisation first')
    .option('--affiliate <groups>', 'affiliate to these groups first', parseList)
    .option('--ca <file>', 'PEM: the authority that verifies the server and the storage')
    .option('--key <file>', 'PEM: with --cert, this client speaks TLS only')
    .option('--cert <file>', "PEM: this client's certificate")
    .addHelpText('after', '\nWith $MCDATA_PASSWORD set, the client registers with the SIP core that --server names.');
}
