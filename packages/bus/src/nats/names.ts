import { subjectToken } from '@sysranger/protocol';

/** What tells one fleet from the others on a bus. A fleet may have neither. */
export interface FleetAddress {
  fleet?: string;
  jsDomain?: string;
}

/**
 * The names that one fleet uses on the server. All other code uses those of a fleet without a name, such as
 * `ranger.ledger` and `RANGER_LEDGER`. In the fleet "web" they become `ranger-web.ledger` and `RANGER_WEB_LEDGER`.
 */
export class FleetNames {
  constructor(readonly address: FleetAddress = {}) {}

  /** The reverse of `subject`. */
  static plainSubject(subject: string): string {
    return subject.replace(/^ranger-[^.]+/, 'ranger');
  }

  stream(plain: string): string {
    const { fleet } = this.address;
    return fleet ? plain.replace('RANGER_', `RANGER_${fleet.toUpperCase()}_`) : plain;
  }

  subject(plain: string): string {
    const { fleet } = this.address;
    if (plain.startsWith('$KV.')) return this.stream(plain);
    return fleet ? plain.replace(/^ranger/, `ranger-${fleet}`) : plain;
  }

  /** The subject to publish on. A leaf node passes a write to a bucket into another domain only under that domain. */
  destination(plain: string): string {
    const { jsDomain } = this.address;
    return `${jsDomain && plain.startsWith('$KV.') ? `$JS.${jsDomain}.API.` : ''}${this.subject(plain)}`;
  }

  /**
   * The prefix of a host's reply subjects or, without a host, that of the other roles. Each may subscribe only to its
   * own, and so cannot read another's replies. No host's token can be "%services".
   */
  inbox(host?: string): string {
    const { fleet } = this.address;
    return `_INBOX${fleet ? `_ranger-${fleet}` : ''}.${host === undefined ? '%services' : subjectToken(host)}`;
  }
}
