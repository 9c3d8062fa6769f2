const PROGRESS = ' is in progress';

/**
 * The id of the outcome by which a host says that it is still working on a command. It is no command's id, so the
 * notifiers of earlier releases ignore that outcome.
 */
export function progressIdOf(commandId: string): string {
  return commandId + PROGRESS;
}

/** The command that an outcome says is still in progress. Undefined for an outcome that has a result. */
export function commandInProgress(outcomeId: string): string | undefined {
  return outcomeId.endsWith(PROGRESS) ? outcomeId.slice(0, -PROGRESS.length) : undefined;
}
