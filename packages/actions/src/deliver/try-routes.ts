import type { Program } from '@sysranger/grammar';
import { deriveId } from '@sysranger/protocol';
import type { Notice } from '../model/notice.ts';
import { adminOf, destinationsOf } from '../model/routes.ts';
import { channelOf, createSender, describeDestination } from './channels/index.ts';
import { withSecrets } from './channels/secrets.ts';
import { requireSendmail } from './channels/sendmail.ts';
import { sendBySmtp } from './channels/smtp.ts';

/** Says how mail would go, or throws why it would not. It sends nothing. */
export function tryMailRoute({ settings }: Program, host: string): Promise<string> {
  return withSecrets(async (reveal) => {
    if (!settings.smtp) return `mail goes to ${requireSendmail(settings)}`;
    await sendBySmtp(undefined, await reveal(settings.smtp), { settings, host, reveal });
    return 'the SMTP server answers, and takes any login that was given';
  });
}

/** Fetches every secret that the contacts' routes need, and returns their count. Throws if one cannot be fetched. */
export function tryContactSecrets({ contacts }: Program): Promise<number> {
  const routes = [...contacts.values()].flatMap(({ mail, page }) => [...mail, ...page]);
  const secrets = routes.flatMap((route) => Object.values(route).filter((value) => typeof value === 'object'));
  return withSecrets(async (reveal) => (await Promise.all(secrets.map(reveal))).length);
}

/** One test notice for each of a recipient's destinations. They bypass the outbox and its limits. */
export function testNotices(
  program: Program,
  host: string,
  kind: 'mail' | 'page',
  recipient: string = adminOf(program),
): { to: string; send(): Promise<void> }[] {
  const at = Date.now();
  const subject = `A test from sysranger on ${host}`;
  const about = { at, openedAt: at, host, ruleset: 'sysranger', rule: 'sysranger', instance: 'test', values: {} };
  const notice = {
    ...about,
    alert: deriveId(host, at),
    subject,
    text: `${subject}. Someone ran "sysranger doctor"; nothing is wrong.`,
  };
  const deliver = createSender(host, '');
  return destinationsOf(recipient, kind, program).map((destination) => ({
    to: describeDestination(destination),
    async send() {
      // A service that tracks incidents must not be left with this one open.
      const kinds: Notice['kind'][] = channelOf(destination).tracksAlerts ? ['firing', 'resolved'] : ['firing'];
      for (const one of kinds) {
        const message = {
          id: deriveId(destination, at, one),
          at,
          notices: [{ ...notice, kind: one }],
          rest: [],
          limited: false,
        };
        await deliver(message, destination, program);
      }
    },
  }));
}
