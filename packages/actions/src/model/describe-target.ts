import type { Target } from '@sysranger/grammar';

/** Follows the word "process": "called httpd", or "for /run/httpd.pid". */
export function describeTarget(target: Target): string {
  if (target.kind === 'name') return `called ${target.name}`;
  return target.kind === 'pid' ? String(target.pid) : `for ${target.path}`;
}
