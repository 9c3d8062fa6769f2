import { isoTime } from './text.ts';

// The standard report needs three facts that only the host knows: the process that it chose, the limits in force, and
// whether it spared a larger process. The agents of every release send them only inside an outcome's `detail`, and a
// ledger stores them there. So these words are a format: each has one writer and one reader here, and may not change.

export interface NamedProcess {
  pid: number;
  name: string;
}

export interface LimitsInForce {
  /** As a rule writes them: "cpu=200%, memory=8G". */
  limits: string;
  /** Milliseconds since the epoch. */
  until: number;
}

const PROCESS = /\b(\d+) \((.*?)\)(?=[ ;,]|$)/;
const LIMITS = / is limited to (.*) until (\S+Z)/;
const SPARED = '; a larger one was spared: ';

/** How a detail names a process: "4242 (httpd)". */
export function processDetail(pid: number, name?: string | null): string {
  return name ? `${pid} (${name})` : String(pid);
}

/** The first process that a detail gives by pid and name. That is the one that the repair chose. */
export function processInDetail(detail: string): NamedProcess | undefined {
  const [, pid, name] = PROCESS.exec(detail) ?? [];
  return pid && name ? { pid: Number(pid), name } : undefined;
}

/** Whether a detail gives this pid with a name. */
export function detailNamesPid(detail: string, pid: string): boolean {
  return /^\d+$/.test(pid) && ` ${detail}`.includes(` ${pid} (`);
}

export function limitsDetail(user: string, { limits, until }: LimitsInForce): string {
  return `${user} is limited to ${limits} until ${isoTime(until)}`;
}

export function limitsInDetail(detail: string): LimitsInForce | undefined {
  const [, limits, end = ''] = LIMITS.exec(detail) ?? [];
  const until = Date.parse(end);
  return limits && !Number.isNaN(until) ? { limits, until } : undefined;
}

/** Adds that `kill(largest …)` or `signal(…, largest …)` passed over a larger process, and why. */
export function sparedDetail(detail: string, why: string): string {
  return detail + SPARED + why;
}

/** Why a larger process was passed over. Undefined if none was. */
export function sparedInDetail(detail: string): string | undefined {
  const start = detail.indexOf(SPARED);
  return start < 0 ? undefined : detail.slice(start + SPARED.length);
}
