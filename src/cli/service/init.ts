import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { writeGroupDocument } from '../../codec/documents/groupDocument.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable, shellWord } from '../../platform/terminal.js';

const ANA = 'sip:ana@mcdata.example';
const BEN = 'sip:ben@mcdata.example';
const RADIO = 'sip:radio-7@lmr.example';
const HARBOUR = 'sip:harbour@mcdata.example';

const freshToken = (): string => randomBytes(24).toString('hex');

const settingsText = (): string => `\
# Settings of mcdata-engine; docs/configuration.md has them all. Only "domain" is required.
# Paths are relative to this file. \${NAME} takes a value from the environment.
# This file holds tokens: keep it private.
domain: mcdata.example

sip:
  listen: [udp:127.0.0.1:5060, tcp:127.0.0.1:5060]
  # Only these sources are believed: the SIP core and partner servers.
  trusted: [127.0.0.1/32]
  # With no SIP core to assert who is calling, the From header is believed.
  # Behind a core, remove this line and set "core".
  identity: from
  # core: sip:127.0.0.1:5080

http:
  listen: 127.0.0.1:8080
  # Opens the inspector, the admin API and the metrics.
  adminToken: ${freshToken()}

# A folder, or postgres://user:password@host/database
store: ./data

timers:
  TDC1: 5s # how long a group's notifications are collected
  TDC2: 24h # how long a file is available
  delivery: 10m # how long an unreachable recipient is tried
  retention: 7d # how long a message is remembered

groups:
  # One TS 24.481 document for each group.
  directory: ./groups

users:
  - id: ${ANA}
    contact: sip:127.0.0.1:5071;transport=udp
    token: ${freshToken()}
    groups: [${HARBOUR}] # affiliated without asking
  - id: ${BEN}
    contact: sip:127.0.0.1:5072;transport=udp
    token: ${freshToken()}
    groups: [${HARBOUR}]
  # A land mobile radio, reached through the gateway API.
  - id: ${RADIO}
    home: iwf
    groups: [${HARBOUR}]

iwf:
  # Opens the gateway API.
  token: ${freshToken()}

# Other MCData systems.
# partners:
#   - domain: partner.example
#     nextHop: sip:127.0.0.1:5070
`;

/** Writes every file or none. */
function createAll(files: { path: string; content: string | Uint8Array; mode: number }[]): void {
  const taken = files.find(({ path }) => existsSync(path));
  if (taken) throw new UserError(`${printable(taken.path)} exists, so nothing was written: name another folder.`);
  const created: string[] = [];
  try {
    for (const { path, content, mode } of files) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content, { flag: 'wx', mode });
      created.push(path);
    }
  } catch (error) {
    for (const path of created) rmSync(path);
    throw new UserError(`Cannot write there (${printable(messageOf(error))}): name a folder that you may write to.`);
  }
}

function init(folder: string): void {
  const settings = join(folder, 'mcdata.yaml');
  const group = join(folder, 'groups', 'harbour.xml');
  const document = writeGroupDocument({ id: HARBOUR, name: 'Harbour patrol', members: [ANA, BEN, RADIO] });
  createAll([
    { path: settings, content: settingsText(), mode: 0o600 },
    { path: group, content: document, mode: 0o666 },
  ]);
  const lines = [
    `Wrote ${settings} and ${group}: ana, ben and one radio, in the group harbour.`,
    `Start it with: mcdata serve --config ${shellWord(settings)}`,
  ];
  process.stdout.write(`${lines.map(printable).join('\n')}\n`);
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write settings with fresh tokens, and a group document, to start from')
    .argument('[dir]', 'where to write them', '.')
    .action(init);
}
