import type { WatchedState } from './collector-description.ts';
import { plural } from './text.ts';
import type { Instance } from './values.ts';

export function daemonState({ number }: Instance): WatchedState {
  if (typeof number !== 'number') return { state: 'unknown', detail: 'its processes cannot be counted' };
  return { state: number > 0 ? 'up' : 'down', detail: plural(number, 'process', 'processes') };
}

export function unitState({ up, down, changing, exists, state, substate }: Instance): WatchedState {
  const detail = exists === false ? 'not known to systemd' : `${state ?? 'unknown'}${substate ? ` (${substate})` : ''}`;
  if (changing) return { state: 'changing', detail };
  if (up) return { state: 'up', detail };
  return { state: down ? 'down' : 'unknown', detail };
}

export function serviceState({ up, time, error, status }: Instance): WatchedState {
  const answer = [status && `HTTP ${status}`, typeof time === 'number' && `${Math.round(time * 1000)} ms`];
  const detail = String(error ?? answer.filter(Boolean).join(', '));
  if (up == null) return { state: 'unknown', detail };
  return { state: up ? 'up' : 'down', detail };
}
