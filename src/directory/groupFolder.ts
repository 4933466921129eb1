import { createHash } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type GroupDocument, readGroupDocument } from '../codec/documents/groupDocument.js';
import { CODEC_LIMITS } from '../codec/limits.js';
import { errorListing } from '../settings/faults.js';
import { fileFault, readBounded } from '../settings/files.js';
import { canonicalUri, isUri } from '../sip/message/uri.js';

export interface GroupFolder {
  groups: GroupDocument[];
  notes: string[];
  /** By the digest of their files. A large document takes long to parse, so a reload parses only what has changed. */
  parsed?: Map<string, GroupDocument>;
}

/** Reads every *.xml of a folder. Throws a UserError that lists every bad document, and any for a `listed` group. */
export async function readGroupFolder(
  folder: string,
  listed: readonly { id: string }[] = [],
  before?: GroupFolder['parsed'],
): Promise<GroupFolder> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw errorListing([`${fileFault(folder, error)}: groups.directory must name a folder of group documents`]);
  });
  const found: Required<GroupFolder> = { groups: [], notes: [], parsed: new Map() };
  const faults: string[] = [];
  const fileOf = new Map(listed.map(({ id }) => [id, 'groups.list']));

  // Editors, macOS and mounted volumes leave hidden files and backups beside the documents.
  for (const name of names.filter((each) => !/^[.#]|~$/.test(each)).sort()) {
    const file = join(folder, name);
    if (!/\.xml$/i.test(name)) {
      found.notes.push(`${file} is not read: only files named *.xml are group documents`);
      continue;
    }
    try {
      const bytes = await readBounded(file, CODEC_LIMITS.groupDocumentOctets);
      const digest = createHash('sha256').update(bytes).digest('base64');
      const group = before?.get(digest) ?? readGroupDocument(bytes, canonicalUri);
      found.parsed.set(digest, group);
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
