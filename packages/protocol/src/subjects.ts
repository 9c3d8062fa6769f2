import { hashText } from './buckets.ts';
import type { Messages, Topic } from './messages.ts';

/**
 * The number of queues that hosts hash into, each of which is served in order. It cannot change, because a host's
 * credentials name its partition.
 */
export const PARTITIONS = 32;

export function partitionOf(host: string): number {
  return hashText(host) % PARTITIONS;
}

/** Makes any text one token of a subject: dots, wildcards, spaces and the like become %XX. */
export function subjectToken(text: string): string {
  const escapeBytes = (run: string): string => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&');
  return text.replace(/[^\w-]+/g, escapeBytes) || '%';
}

/** The prefix of a host's NATS subjects for a topic. Observations and verdicts append the collector's name to it. */
export function hostSubject(topic: Topic, host: string, partition: number = partitionOf(host)): string {
  return `ranger.${topic}.${topic === 'observations' ? `${partition}.` : ''}${subjectToken(host)}`;
}

export function subjectOf<T extends Topic>(topic: T, message: Messages[T]): string {
  if (!('collector' in message)) return hostSubject(topic, message.host);
  return `${hostSubject(topic, message.host, message.origin?.tick ?? undefined)}.${subjectToken(message.collector)}`;
}

/** A fleet's name has no "_" and no capitals, so two fleets cannot come to the same name for a stream. */
export const FLEET_NAME = /^[a-z][a-z\d-]{0,31}$/;
export const DOMAIN_NAME = /^[\w-]{1,64}$/;
