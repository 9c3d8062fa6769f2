import { argument, checkCount, isAddress, literal } from '../catalogue/arguments.ts';
import type { Signature } from '../catalogue/entry.ts';
import { readSecret, readUrl, SECRET_HINT, webhookUrlProblem } from '../catalogue/secrets.ts';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import { scanArguments } from '../parse/scan-arguments.ts';
import type { Argument, Call } from '../parse/syntax.ts';
import type { Contact, Route } from '../program/program.ts';
import { CONTACT_SERVICES } from '../program/program.ts';

const FORMS = CONTACT_SERVICES.map((name) => `${name}(${name === 'pagerduty' ? 'key' : 'url'})`);
const ROUTE_HINT = `Write an address, a URL, or one of ${FORMS.slice(0, -1).join(', ')} and ${FORMS.at(-1)}.`;

const signatures: Record<string, Omit<Signature, 'help'>> = {
  mail: { usage: 'mail(route…)', takes: [1, Infinity] },
  page: { usage: 'page(route…)', takes: [1, Infinity] },
  resolved: { usage: 'resolved', takes: [0, 0] },
};

/**
 * A URL with no service name gets the generic JSON webhook, unless it clearly belongs to a service with its own format.
 */
function readBareUrl(given: Argument, report: Report): Route {
  const url = readUrl(given, report, webhookUrlProblem);
  const { hostname, pathname } = url.from === 'text' ? new URL(url.text) : { hostname: '', pathname: '' };
  if (hostname.endsWith('.pagerduty.com'))
    throw new Mistake(given, 'PagerDuty needs a routing key', 'Write pagerduty(env:NAME).');
  if (hostname === 'hooks.slack.com') return { kind: 'slack', url };
  return { kind: pathname.endsWith('/api/v2/alerts') ? 'alertmanager' : 'webhook', url };
}

function readService(given: Argument, name: string, report: Report): Route {
  const kind = CONTACT_SERVICES.find((service) => service === name.toLowerCase());
  if (!kind) throw new Mistake(given, `there is no service "${name}"`, suggest(name, CONTACT_SERVICES));
  const { args, end } = scanArguments(given.text, given.text.indexOf('('));
  const [first, second, third] = args.map((inner) => ({
    ...inner,
    start: given.start + inner.start,
    end: given.start + inner.end,
  }));
  if (!first?.text || (kind === 'pagerduty' ? third : second) || end !== given.text.length) {
    throw new Mistake(given, `${kind} cannot take these arguments`, ROUTE_HINT);
  }
  if (kind !== 'pagerduty') return { kind, url: readUrl(first, report, webhookUrlProblem) };
  const key = readSecret(first);
  if (key.from === 'text') report.warn(first, 'this puts a routing key in the rules file', SECRET_HINT);
  return { kind, key, url: second && readUrl(second, report, webhookUrlProblem) };
}

function readRoute(given: Argument, report: Report): Route {
  const service = /^(\w+)\s*\(/.exec(given.text)?.[1];
  if (service) return readService(given, service, report);
  if (/^(https?|env|file):/i.test(given.text)) return readBareUrl(given, report);
  if (isAddress(given.text)) return { kind: 'address', address: literal(given) };
  throw new Mistake(given, 'this is not a route', ROUTE_HINT);
}

function readCall(call: Call, contact: Contact, report: Report): void {
  const name = call.word.text.toLowerCase();
  const signature = Object.hasOwn(signatures, name) ? signatures[name] : undefined;
  if (!signature)
    throw new Mistake(call.word, `a contact has no "${call.word.text}"`, suggest(name, Object.keys(signatures)));
  checkCount(call, signature);
  if (name === 'mail' || name === 'page') {
    contact[name].push(...call.args.flatMap((given) => report.attempt(() => readRoute(given, report)) ?? []));
  } else contact.resolved = true;
}

export function checkContact(head: Call, calls: Call[], report: Report): Contact {
  const contact: Contact = { name: argument(head).text, mail: [], page: [], resolved: false };
  for (const call of calls) if (!call.broken) report.attempt(() => readCall(call, contact, report));
  if (calls.every(({ word }) => word.text.toLowerCase() === 'resolved')) {
    report.error(head, `the contact ${contact.name} leads nowhere`, 'Give it mail(…) or page(…).');
  }
  return contact;
}
