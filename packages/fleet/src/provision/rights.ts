import { type FleetAddress, FleetNames, KV_BUCKETS, layouts, type ROLES, STREAMS } from '@sysranger/bus/nats';
import { hostSubject, type Topic } from '@sysranger/protocol';

export type Role = (typeof ROLES)[number];

/** The subjects on which someone may publish, and those to which they may subscribe. */
export interface Rights {
  publish: string[];
  subscribe: string[];
}

const kv = (...buckets: (keyof typeof KV_BUCKETS)[]): string[] => buckets.map((name) => `$KV.${KV_BUCKETS[name]}.>`);
const TROUBLE_SUBJECTS = ['ranger.troubles.>', 'ranger.rejects.>'];

/** What each role may publish, besides calls of JetStream's API. The notifier puts back silences and resets that the bus has lost. */
const SUBJECTS: Record<Role, string[]> = {
  evaluator: ['ranger.verdicts.>', ...TROUBLE_SUBJECTS, ...kv('memory')],
  notifier: [
    'ranger.commands.>',
    'ranger.observations.>',
    'ranger.ledger',
    'ranger.history',
    'ranger.repeats',
    ...TROUBLE_SUBJECTS,
    ...kv('hosts', 'memory', 'silences', 'resets'),
  ],
  operator: ['ranger.observations.>', ...kv('silences', 'resets', 'hosts')],
};

/**
 * The calls of JetStream's API on one stream. The list is kept short with wildcards, since a JWT that holds it must fit
 * in the 4 KiB that a server allows for a login.
 */
function apiCalls(plain: string, names: FleetNames): string[] {
  const stream = names.stream(plain);
  const hasConsumers = plain === STREAMS.observations || plain === STREAMS.reports;
  const consumerCalls = hasConsumers ? [`CONSUMER.*.${stream}.>`, `CONSUMER.MSG.NEXT.${stream}.*`] : [];
  return [`*.*.${stream}`, `STREAM.MSG.GET.${stream}`, ...consumerCalls];
}

/** A role's rights reach only the streams of its own fleet. */
export function rightsOfRole(role: Role, address: FleetAddress): Rights {
  const names = new FleetNames(address);
  const calls = ['INFO', ...layouts.flatMap(({ name }) => apiCalls(name, names))];
  // A server checks a call for its own domain without the domain's name, and one for another domain with it.
  const prefixes = ['$JS.API', ...(address.jsDomain ? [`$JS.${address.jsDomain}.API`] : [])];
  const observations = names.stream(STREAMS.observations);
  // Newer servers can put a domain and an account before the stream's name.
  const acks = role === 'evaluator' ? [`$JS.ACK.${observations}.>`, `$JS.ACK.*.*.${observations}.>`] : [];
  const own = SUBJECTS[role].flatMap((subject) => [names.subject(subject), names.destination(subject)]);
  return {
    publish: [...new Set(own), ...acks, ...prefixes.flatMap((prefix) => calls.map((call) => `${prefix}.${call}`))],
    subscribe: [`${names.inbox()}.>`],
  };
}

export function rightsOfHost(host: string, address: FleetAddress): Rights {
  const names = new FleetNames(address);
  const subject = (topic: Topic): string => names.subject(hostSubject(topic, host));
  return {
    publish: [`${subject('observations')}.*`, subject('outcomes'), subject('troubles')],
    subscribe: [subject('commands'), `${names.inbox(host)}.>`],
  };
}
