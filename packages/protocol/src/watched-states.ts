import type { WatchedState } from './collector-description.ts';
import { plural } from './text.ts';
import type { Instance } from './values.ts';

export function daemonState({ number }: Instance): WatchedState {
  if (typeof number !== 'number') return { state: 'unknown', detail: 'its processes cannot be counted' };
  return { state: number > 0 ? 'up' : 'down', detail: plural(number, 'process', 'processes') };
}

export function unitState({ up, down, changing, exists, state, substate }: Instance): WatchedState {
  const detail = exists === false ? 'not known to systemd' : `${state ?? 'unknown'}${substate ? ` (${substate})` : ''}`;
  return { state: changing ? 'changing' : up ? 'up' : down ? 'down' : 'unknown', detail };
}

export function serviceState({ up, time, error, status }: Instance): WatchedState {
  const answer = [status && `HTTP ${status}`, typeof time === 'number' && `${Math.round(time * 1000)} ms`];
  return {
    state: up == null ? 'unknown' : up ? 'up' : 'down',
    detail: String(error ?? answer.filter(Boolean).join(', ')),
  };
}
