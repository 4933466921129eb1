// The groups of `groups.list`, as the documents that they stand for.
import type { GroupDocument } from '../codec/documents/groupDocument.js';
import type { Settings } from '../settings/schema.js';

export function documentOf({ id, name, members, statuses }: Settings['groups']['list'][number]): GroupDocument {
  return {
    id,
    name,
    disabled: false,
    preconfiguredOnly: false,
    allowsSds: true,
    allowsFd: true,
    supportsSds: true,
    supportsFd: true,
    members: new Map(members.map((member) => [member, { mayTransmit: true, mayAlert: true }])),
    statuses: statuses.length > 0 ? new Map(statuses.map((status) => [status.id, status.text])) : undefined,
    notes: members.length === 0 ? ['the group has no members'] : [],
  };
}
