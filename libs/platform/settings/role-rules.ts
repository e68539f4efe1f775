import { isRole, type RoleRules, ROLES } from '#platform/access';
import type { SettingsReader } from './settings-reader';

/** The provider's name may itself hold `=`. */
function pairOf(item: string): NonNullable<RoleRules['map']> {
  const [, name = '', role] = /^(.*\S)\s*=\s*(\w+)$/.exec(item) ?? [];
  return isRole(role) ? [[name, role]] : [];
}

export function readRoleRules(env: SettingsReader, audience: string | undefined): RoleRules {
  const claim = env.text('ANNAL_JWT_ROLE_CLAIM')?.trim();
  const items = env.list('ANNAL_JWT_ROLE_MAP', {
    holds: (item) => pairOf(item).length > 0,
    expected: `pairs such as platform-team=admin,deployers=developer; the roles are ${Object.keys(ROLES).join(', ')}`,
  });
  const map = items.length > 0 ? items.flatMap(pairOf) : undefined;
  if ((claim || map) && !audience) {
    env.faults.push(
      `${claim ? 'ANNAL_JWT_ROLE_CLAIM' : 'ANNAL_JWT_ROLE_MAP'} needs ANNAL_JWT_AUDIENCE, or tokens that the provider made for other applications would work here.`,
    );
  }
  return { claim, map };
}
