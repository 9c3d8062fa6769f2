import { useEffect, useState } from 'preact/hooks';

const POLL_MS = 3000;
const TOKEN_KEY = 'sysranger token';

export class Refusal extends Error {
  constructor(
    message: string,
    readonly needsToken: boolean,
  ) {
    super(message);
  }
}

/** Stores the token for this tab only. It is never a cookie, so a request made by another site cannot carry it. */
export function keepToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token.trim());
}

export async function call<T>(path: string, method: string = 'GET', body?: object): Promise<T> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/${path}`, { method, headers, body: body && JSON.stringify(body) }).catch(() => {
    throw new Refusal('the server does not answer', false);
  });
  const answer = await response.json().catch(() => undefined);
  if (!response.ok) throw new Refusal(answer?.error ?? `HTTP ${response.status}`, response.status === 401);
  return answer;
}

export interface Polled<T> {
  /** The last answer, which stays while later requests fail. */
  data?: T;
  error?: Refusal;
  reload(): void;
}

/** Polls an API path, with a pause after each answer. Polling is suspended while the tab is hidden. */
export function usePolled<T>(path: string): Polled<T> {
  const [state, setState] = useState<Omit<Polled<T>, 'reload'>>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    let timer = 0;
    let isCancelled = false;
    const ask = async (): Promise<void> => {
      const next = await call<T>(path).then(
        (data) => ({ data, error: undefined }),
        (error: Refusal) => ({ error }),
      );
      if (isCancelled) return;
      setState((before) => ({ ...before, ...next }));
      wait();
    };
    const wait = (): void => {
      timer = window.setTimeout(() => (document.hidden ? wait() : ask()), POLL_MS);
    };
    void ask();
    return () => {
      isCancelled = true;
      clearTimeout(timer);
    };
  }, [path, round]);
  return { ...state, reload: () => setRound((count) => count + 1) };
}
