import type { Program, Route } from '@sysranger/grammar';
import type { Destination } from './notice.ts';

const channelNameOf = ({ kind }: Route): string => (kind === 'address' ? 'mail' : kind);

function withMailDomain(address: string, { settings: { maildomain } }: Program): string {
  return maildomain && !address.includes('@') ? `${address}@${maildomain}` : address;
}

/** Without a contact of that name, `admin` is whoever the setting of that name says. */
function resolveAdmin(recipient: string, { settings, contacts }: Program): string {
  if (recipient.toLowerCase() !== 'admin' || contacts.has('admin')) return recipient;
  return settings.admin || recipient;
}

/** The destinations of a recipient's mail or pages. A contact with only one of the two lists uses it for both. */
export function destinationsOf(name: string, kind: 'mail' | 'page', program: Program): Destination[] {
  const recipient = resolveAdmin(name, program);
  const urgent = kind === 'page';
  const contact = program.contacts.get(recipient.toLowerCase());
  if (!contact) return [{ channel: 'mail', address: withMailDomain(recipient, program), urgent }];

  const otherKind = urgent ? 'mail' : 'page';
  const list = contact[kind].length > 0 ? kind : otherKind;
  return contact[list].map((route, place, routes): Destination => {
    if (route.kind === 'address') return { channel: 'mail', address: withMailDomain(route.address, program), urgent };
    const index = routes.slice(0, place).filter(({ kind: other }) => other === route.kind).length;
    return { channel: route.kind, address: recipient.toLowerCase(), route: [list, index], urgent };
  });
}

/** Looked up at each try, so that a corrected URL also serves the messages that are waiting. */
export function routeOf({ channel, address, route }: Destination, program: Program): Route | undefined {
  return route && program.contacts.get(address)?.[route[0]].filter((one) => channelNameOf(one) === channel)[route[1]];
}

export function adminOf({ settings, contacts }: Program): string {
  return settings.admin ?? (contacts.has('admin') ? 'admin' : 'root');
}

export function wantsAllClear(recipient: string, program: Program): boolean {
  return program.contacts.get(resolveAdmin(recipient, program).toLowerCase())?.resolved ?? false;
}
