import { exit } from '@sysranger/host/exit';
import { terminal } from './terminal.ts';

/** Resolves with the first SIGTERM or SIGINT. A second one ends the process at once, which loses nothing stored. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let received = false;
    const onSignal = (signal: NodeJS.Signals): void => {
      if (received) {
        terminal.info('stopped without waiting');
        exit(1);
      }
      received = true;
      resolve(signal);
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}

/**
 * Catches SIGHUP from now on, and returns a function that sets the handler. A signal that comes before the handler is
 * set waits for it, and calls of the handler never overlap.
 */
export function onHangUp(): (handler: () => Promise<void>) => void {
  let setHandler: (handler: () => Promise<void>) => void = () => {};
  const handlerSet = new Promise<() => Promise<void>>((resolve) => (setHandler = resolve));
  let lastCall = Promise.resolve();
  process.on('SIGHUP', () => {
    lastCall = lastCall.then(async () => (await handlerSet)());
  });
  return setHandler;
}
