import { basename } from 'node:path';
import { deriveId } from '@sysranger/protocol';
import { type CustomCollector, type Daemon, type Program, programHash } from './program.ts';
import type { Secret } from './secret.ts';
import type { Service } from './service.ts';
import type { SilenceBlock } from './silence-block.ts';

// The services of a fleet compare these hashes across releases. So each part is named here, in a fixed order, and a
// part that the language gains must add nothing to the hash of rules that do not use it.
//
// A guess can be tested against a hash, so every text that may be a secret is left out.

/** A relative program has been made absolute, and the same rules may lie in another directory on each machine. */
const commandParts = ([program = '', ...words]: readonly string[] = []): string[] => [basename(program), ...words];

const secretParts = (secret?: Secret): unknown => (secret?.from === 'text' ? 'text' : secret);

function daemonParts({ start, stop, user, dir, env }: Daemon): unknown[] {
  return [commandParts(start), commandParts(stop), user, dir, Object.keys(env).sort()];
}

function serviceParts(service: Service): unknown[] {
  const { at, protocol, url, timeout, dialogue, content, accept, follow, headers, login, ca, proxy } = service;
  return [
    at.transport === 'unix' ? at.path : [at.transport, at.host, at.port],
    protocol,
    url?.replace(/\?.*/s, '?'),
    timeout,
    dialogue?.map((step) => ('expect' in step ? step.expect : null)),
    content,
    accept,
    follow,
    headers?.map(([name, value]) => [name, secretParts(value)]),
    login?.user,
    secretParts(login?.password),
    ca,
    service.insecure,
    service.starttls,
    secretParts(proxy),
  ];
}

function collectorParts(collector: CustomCollector): unknown[] {
  return 'module' in collector
    ? [collector.timeout, basename(collector.module)]
    : [collector.timeout, commandParts(collector.command), collector.format];
}

function silenceParts({ covers, rules, names, during }: SilenceBlock): unknown[] {
  return [covers, rules, names, during];
}

function inOrderOfName<T>(blocks: ReadonlyMap<string, T>, partsOf: (block: T) => unknown): unknown[] {
  return [...blocks].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, block]) => [name, partsOf(block)]);
}

/** A hash of what `programHash` lacks: the blocks that are not rules, and how often hosts look. */
export function definitionsHash({ settings, rulesets, daemons, services, collectors, silences = [] }: Program): string {
  const paces = new Map(rulesets.map(({ name, every = settings.every, urgent }) => [name, [every, urgent]]));
  return deriveId(
    settings.every,
    inOrderOfName(paces, (pace) => pace),
    inOrderOfName(daemons, daemonParts),
    inOrderOfName(services, serviceParts),
    inOrderOfName(collectors, collectorParts),
    ...inOrderOfName(new Map(silences.map((block) => [block.name, block])), silenceParts),
  ).slice(0, 8);
}

/** The hash that people see. Releases up to 0.2.0 give no hash of their definitions. */
export function joinHashes(rules: string, definitions?: string): string {
  return definitions ? `${rules}_${definitions}` : rules;
}

export function fullHash(program: Program): string {
  return joinHashes(programHash(program), definitionsHash(program));
}

/** Compares two results of `joinHashes`. Definitions that one of them does not give are not known to differ. */
export function hashesDiffer(one: string, other: string): boolean {
  return one !== other && !one.startsWith(`${other}_`) && !other.startsWith(`${one}_`);
}
