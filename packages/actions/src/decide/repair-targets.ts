import { basename } from 'node:path';
import { type Action, actionsAfter, isRecovery, type Rule } from '@sysranger/grammar';
import { fullUnitName, shortUnitName } from '@sysranger/protocol';

function namesOf(action: Action | undefined): string[] {
  if (action?.kind === 'restart') {
    const [program = ''] = action.words;
    return [action.words.join(' '), program, basename(program), shortUnitName(program), fullUnitName(program)];
  }
  const target = action?.kind === 'kill' || action?.kind === 'signal' ? action.target : undefined;
  if (target?.kind === 'pidfile') return [target.path, basename(target.path, '.pid')];
  if (!target) return [];
  return [target.kind === 'name' ? target.name : String(target.pid)];
}

/**
 * The names by which an operator may silence what the repair at this place is aimed at. A kill that a restart follows
 * is aimed at that daemon too, since holding only the restart would leave it dead.
 */
export function targetNames(rule: Rule, place: number): string[] {
  const action = rule.actions[place]?.action;
  const body = rule.recovery && isRecovery(rule, place) ? rule.recovery : rule.body;
  const isKill = action?.kind === 'kill' || action?.kind === 'signal';
  const following = isKill ? actionsAfter(body, place, true).map((later) => rule.actions[later]?.action) : [];
  return [...new Set([...namesOf(action), ...namesOf(following.find((later) => later?.kind === 'restart'))])];
}
