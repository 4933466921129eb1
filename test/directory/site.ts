import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { Directory } from '../../src/directory/directory.js';
import { silentLog } from '../../src/platform/log.js';
import { parseSettings } from '../../src/settings/load.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { VirtualClock } from '../support/virtualClock.js';

export const ANA = 'sip:ana@mcdata.example';
export const BEN = 'sip:ben@mcdata.example';
export const HARBOUR = 'sip:harbour@mcdata.example';

export const groupXml = (id = HARBOUR, members = [ANA], name = 'Hafen Süd') =>
  Buffer.from(writeGroupDocument({ id, name, members })).toString();

export const settingsOf = (input: Partial<SettingsInput>, folder = '/') =>
  parseSettings({ domain: 'mcdata.example', ...input }, folder);

export const directoryOf = (input: Partial<SettingsInput>, folder = '/', clock = new VirtualClock()) =>
  Directory.load(settingsOf(input, folder), { clock, log: silentLog });
