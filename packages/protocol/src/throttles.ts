import type { Facts } from './values.ts';
import type { ThrottleView } from './views.ts';

export function throttlesFact(throttles: ThrottleView[]): Facts['throttles'] {
  const entries = throttles.map(({ host: _, user, ...rest }) => [user, JSON.stringify(rest)]);
  return entries.length > 0 ? Object.fromEntries(entries) : null;
}

/** The throttles that a host has reported. One that cannot be read is left out, since the host may be faulty. */
export function throttlesIn(host: string, { throttles }: Facts): ThrottleView[] {
  return Object.entries(throttles ?? {}).flatMap(([user, text]) => {
    try {
      const { limits, rules, since, until } = JSON.parse(text);
      const isWhole = typeof limits === 'string' && !Number.isNaN(Date.parse(since) + Date.parse(until));
      return isWhole ? { host, user, limits, rules: rules.map(String), since, until } : [];
    } catch {
      return [];
    }
  });
}
