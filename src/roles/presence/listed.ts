import type { Affiliations, Bindings } from '../ports.js';
import type { Site } from '../site.js';

export function listedBindings({ directory }: Site): Bindings {
  return {
    userAt: (identities) =>
      Promise.resolve(
        identities.map((each) => directory.userByIdentity(each)).find((user) => user?.bound && user.home === 'mcdata'),
      ),
    userNamed: (id) => Promise.resolve([directory.user(id)].find((user) => user?.bound)),
  };
}

export function listedAffiliations({ directory, settings }: Site): Affiliations {
  return {
    of(group, user) {
      const all = [...group.members.keys()];
      const members =
        settings.groups.affiliation === 'all-members'
          ? all
          : all.filter((id) => directory.isImplicitlyAffiliated(id, group.id));
      return Promise.resolve({ members, isAffiliated: members.includes(user) });
    },
  };
}
