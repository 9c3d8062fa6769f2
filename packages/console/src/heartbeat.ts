import { errorText } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { type Clock, httpRequest, sleep, systemClock, withDeadline } from '@sysranger/runtime';

/** The first ping is delayed a little, so that a service in a crash loop sends none. */
const FIRST_MS = 3000;
const PERIOD_MS = 60_000;
const DEADLINE_MS = 10_000;

/** One GET. Returns why it failed, if it did, in words that leave out the URL, which is a secret. */
export async function ping(url: string): Promise<string | undefined> {
  try {
    const response = await withDeadline(systemClock, DEADLINE_MS, (signal) => httpRequest(new URL(url), { signal }));
    const { statusCode = 0 } = response.on('error', () => {}).destroy();
    return statusCode >= 200 && statusCode < 300 ? undefined : `HTTP ${statusCode}`;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code ?? errorText(error);
  }
}

/**
 * Calls the URL each minute while the service is healthy. Whatever is behind the URL raises the alarm when the calls
 * stop.
 */
export async function keepPinging(
  url: string,
  problems: () => string[],
  { clock, log, signal }: { clock: Clock; log: Log; signal?: AbortSignal },
): Promise<void> {
  let lastReason: string | undefined;
  for (await sleep(clock, FIRST_MS, signal); !signal?.aborted; await sleep(clock, PERIOD_MS, signal)) {
    const [problem] = problems();
    const failure = problem ?? (await ping(url));
    const reason = failure?.replace(/ for \d.*/, '');
    if (failure && reason !== lastReason) log.warn(`the heartbeat ${problem ? 'is withheld' : 'failed'}: ${failure}`);
    lastReason = reason;
  }
}
