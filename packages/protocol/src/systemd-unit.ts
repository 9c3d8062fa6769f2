import type { Instance } from './values.ts';

const UNIT_TYPE = /\.(service|socket|target|device|mount|automount|swap|timer|path|slice|scope)$/;

/** A systemd unit's name with its type: `nginx` means `nginx.service`. See systemd.unit(5). */
export function fullUnitName(name: string): string {
  return UNIT_TYPE.test(name) ? name : `${name}.service`;
}

export function shortUnitName(name: string): string {
  return name.replace(/\.service$/, '');
}

function impliedState({ up, down, failed, exists, changing }: Instance): string {
  if (failed) return 'failed';
  if (changing) return 'activating';
  const isStopped = up === false || down === true || exists === false;
  return isStopped ? 'inactive' : 'active';
}

/** In a `Test` block, `state=failed`, `failed=true` or `up=false` is enough to give a unit its other flags. */
export function unitTestDefaults(given: Instance): Instance {
  const { state } = given;
  return state === null ? {} : { exists: true, ...unitFlags(String(state ?? impliedState(given))) };
}

/** What the `unit` collector makes of a unit's ActiveState. */
export function unitFlags(state: string): Instance {
  const up = state === 'active' || state === 'reloading' || state === 'refreshing';
  const down = state === 'inactive' || state === 'failed';
  return { state, up, down, failed: state === 'failed', changing: !up && !down };
}
