import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type GroupDocument, readGroupDocument } from '../codec/groupDocument.js';
import { errorListing } from '../settings/faults.js';
import { fileFault, readBounded } from '../settings/files.js';
import { canonicalUri } from '../sip/uri.js';

export const MAX_GROUP_OCTETS = 16 * 2 ** 20;

export interface GroupFolder {
  groups: GroupDocument[];
  notes: string[];
}

/** Reads every *.xml of a folder. Throws a UserError that lists every bad document. */
export async function readGroupFolder(folder: string): Promise<GroupFolder> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw errorListing([`${fileFault(folder, error)}: groups.directory must name a folder of group documents`]);
  });
  const found: GroupFolder = { groups: [], notes: [] };
  const faults: string[] = [];
  const fileOf = new Map<string, string>();

  // Editors, macOS and mounted volumes leave hidden files and backups beside the documents.
  for (const name of names.filter((each) => !/^[.#]|~$/.test(each)).sort()) {
    const file = join(folder, name);
    if (!/\.xml$/i.test(name)) {
      found.notes.push(`${file} is not read: only files named *.xml are group documents`);
      continue;
    }
    try {
      const group = readGroupDocument(await readBounded(file, MAX_GROUP_OCTETS), canonicalUri);
      const other = fileOf.get(group.id);
      if (other) faults.push(`${file}: ${group.id} is also defined in ${other}: remove one, or change its uri`);
      fileOf.set(group.id, file);
      found.groups.push(group);
    } catch (error) {
      faults.push(fileFault(file, error));
    }
  }
  if (faults.length > 0) throw errorListing(faults);
  return found;
}
