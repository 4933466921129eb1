import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type GroupDocument, readGroupDocument } from '../codec/groupDocument.js';
import { CODEC_LIMITS } from '../codec/limits.js';
import { errorListing } from '../settings/faults.js';
import { fileFault, readBounded } from '../settings/files.js';
import { canonicalUri, isUri } from '../sip/uri.js';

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
      const group = readGroupDocument(await readBounded(file, CODEC_LIMITS.groupDocumentOctets), canonicalUri);
      if (!isUri(group.id))
        throw new Error('the uri of <list-service> must be a URI such as sip:harbour@mcdata.example');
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
