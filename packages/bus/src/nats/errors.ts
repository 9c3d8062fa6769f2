import { JetStreamApiCodes, JetStreamApiError } from '@nats-io/jetstream';
import { AuthorizationError, InvalidArgumentError, PermissionViolationError } from '@nats-io/transport-node';
import { errorText } from '@sysranger/protocol';

/** JetStream's error codes for which the client has no name. */
export const CODES = {
  accountFull: 10002,
  noServerHasRoom: 10005,
  serverFull: 10023,
  tooManyConsumers: 10026,
  tooManyStreams: 10027,
  noRoomToReserve: 10047,
  messageTooLarge: 10054,
  notClustered: 10074,
  storeFailed: 10077,
  maxBytesRequired: 10113,
  maxBytesTooHigh: 10122,
};

/**
 * Work was abandoned because this process is stopping or another has taken over. Nothing is wrong with the message that
 * was being handled, and it will be delivered again, here or to another process.
 */
export class Interrupted extends Error {}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof JetStreamApiError && codes.includes(error.code);
}

export function isConflict(error: unknown): boolean {
  return hasCode(error, JetStreamApiCodes.StreamWrongLastSequence, JetStreamApiCodes.StreamWrongLastSequenceUnknown);
}

export function isForbidden(error: unknown): boolean {
  return [error, (error as Error | undefined)?.cause].some((one) => one instanceof PermissionViolationError);
}

export function isStreamMissing(error: unknown): boolean {
  // The client throws this when nothing answers on a subject. It does not export the class, so we match the name.
  return (error as Error).name === 'JetStreamNotEnabled' || hasCode(error, JetStreamApiCodes.StreamNotFound);
}

/** No stream said yes or no, as when none has been made yet. */
export function isUnanswered(error: unknown): boolean {
  return isStreamMissing(error) || isTimeout(error);
}

/** The cause may be the server, or only this process's link to it. */
export function isTimeout(error: unknown): boolean {
  return (error as Error).name === 'TimeoutError';
}

export function isTooLarge(error: unknown): boolean {
  return (
    hasCode(error, CODES.messageTooLarge) ||
    (error instanceof InvalidArgumentError && /max_payload/.test(error.message))
  );
}

/** Says why a request failed, and what to do about it. */
export function explainBusError(error: unknown): string {
  const text = errorText(error);
  if (error instanceof AuthorizationError)
    return 'the server refuses these credentials; check --creds, and after "fleet add-host" send nats-server SIGHUP';
  if (isForbidden(error)) return `these credentials are not for this role, host or fleet (${text})`;
  if (isStreamMissing(error))
    return 'no stream answers; JetStream must be on and have a quorum, and an evaluator or notifier makes the streams';
  if (hasCode(error, CODES.accountFull)) return `the account's JetStream storage is full (${text})`;
  if (hasCode(error, CODES.serverFull)) return `the server's JetStream storage is full (${text})`;
  if (hasCode(error, CODES.storeFailed))
    return `a stream refuses writes (${text}); if the server's disk was full, make room and restart nats-server`;
  return /certificate/.test(text) ? `${text}; give --creds from "fleet init", or --tls-ca` : text;
}
