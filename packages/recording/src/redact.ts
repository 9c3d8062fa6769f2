import { createHmac, randomBytes } from 'node:crypto';
import {
  type CollectorName,
  descriptionOf,
  formatGroups,
  type Instance,
  isBuiltIn,
  kindOfSnapshot,
  parseGroups,
  type Recorded,
  type Value,
} from '@sysranger/protocol';

/** Lower ids belong to the system, and rules tell people from daemons by them. */
const FIRST_PERSONAL_ID = 1000;
const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

/**
 * Replaces each user, host and argument with a pseudonym, which is a keyed hash of it. The key is random and never
 * stored, so the originals cannot be found by hashing guesses.
 */
export class Redactor {
  private readonly key = randomBytes(32);

  redact({ snapshot, ...rest }: Recorded): Recorded {
    const { host, collector } = snapshot;
    // A site's own collector may have the name of a built-in one, and its values must be hidden all the same.
    const isOverridden = isBuiltIn(collector) && kindOfSnapshot(snapshot) === 'custom';
    const instances = snapshot.instances.map((instance) =>
      this.instance(isOverridden ? 'custom' : collector, instance),
    );
    // `failing` holds the collectors' error messages, which can contain anything, and `throttles` names users.
    const facts = { ...snapshot.facts, failing: null, throttles: null };
    return { ...rest, snapshot: { ...snapshot, facts, host: this.host(host), instances } };
  }

  private instance(collector: CollectorName, instance: Instance): Instance {
    const entries = Object.entries(instance).map(([field, value]) => [
      field,
      this.field(collector, field, value ?? null, instance),
    ]);
    return Object.fromEntries(entries);
  }

  private field(collector: CollectorName, field: string, value: Value, instance: Instance): Value {
    if (typeof value === 'number') return field === 'uid' || field === 'gid' ? this.id(value) : value;
    if (typeof value !== 'string') return value;
    switch (field) {
      case 'name':
        return this.name(collector, value);
      case 'aliases':
        return isBuiltIn(collector) ? this.name(collector, value) : this.alias('arg', value);
      case 'user':
      case 'group':
        return this.account(value);
      case 'groups':
        return formatGroups(
          parseGroups(value).map(({ name, id }) => ({ name: this.account(name), id: id && this.id(id) })),
        );
      case 'cmd':
        // Even the program's own path can name someone's home.
        return instance.kernel ? value : [instance.name ?? '?', ...this.words(value.split(' ').slice(1))].join(' ');
      case 'device':
        return /^\/dev\/|^\w+$/.test(value) ? value : this.alias('device', value);
      case 'exe':
      case 'cgroup':
        return this.path(value);
      case 'top':
        // A replay finds these again among the redacted processes.
        return isBuiltIn(collector) ? null : this.alias('arg', value);
      case 'error':
        return this.alias('arg', value);
      case 'lines':
        return value.replace(/\S+/g, (word) => this.alias('arg', word));
      default:
        return isBuiltIn(collector) || field === 'state' ? value : this.alias('arg', value);
    }
  }

  private name(collector: CollectorName, name: string): string {
    switch (descriptionOf(collector).nameIs) {
      case 'program':
      case 'device':
        return name;
      case 'account':
        return this.account(name);
      case 'host':
        return this.host(name);
      case 'path':
        return this.path(name);
      case 'address':
        return this.address(name);
      case 'unit':
        // What follows "@" in a unit's name is often a user or a host.
        return name.replace(/(?<=@)[^.\s]+/g, (part) => this.alias('arg', part));
      case 'text':
        return name === collector ? name : this.alias('arg', name);
    }
  }

  private address(name: string): string {
    const [, scheme = '', host, port = '', rest] = /^(https?:\/\/)?(\[.*?\]|[^:/?]+)(:[\w-]+)?(.+)?$/.exec(name) ?? [];
    if (!host || (!scheme && !port)) return name;
    return `${scheme}${LOOPBACK.test(host) ? host : this.host(host)}${port}${rest && rest !== '/' ? `/${this.alias('arg', rest)}` : (rest ?? '')}`;
  }

  private path(path: string): string {
    return path
      .replace(/(?<=\/(?:home|Users|mail|media|crontabs)\/)[^/]+/g, (user) => this.account(user))
      .replace(/(?<=\/user[/@-])\d+/g, (uid) => String(this.id(Number(uid))));
  }

  private words(words: string[]): string[] {
    return words.map((word) => word && this.alias('arg', word));
  }

  /** A user and a group of the same name get the same pseudonym. "root" is left as it is, because rules exempt it. */
  private account(name: string): string {
    return name === 'root' ? name : this.alias('user', name);
  }

  private host(name: string): string {
    return this.alias('host', name.toLowerCase());
  }

  private id(id: number): number {
    return id < FIRST_PERSONAL_ID ? id : 100_000 + (this.keyedHash('id', String(id)).readUInt32BE() >>> 2);
  }

  private alias(kind: string, text: string): string {
    return `${kind}-${this.keyedHash(kind, text).toString('hex', 0, 5)}`;
  }

  private keyedHash(kind: string, text: string): Buffer {
    return createHmac('sha256', this.key).update(`${kind} ${text}`).digest();
  }
}
