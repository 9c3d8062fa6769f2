import { shorten } from '@sysranger/protocol';
import { compose } from '../compose.ts';
import type { Channel } from './channel.ts';
import { postJson, routeUrl } from './http.ts';

/**
 * The characters kept of each notice. Slack truncates a message at 40,000, which would lose the summary at its end. Ten
 * notices of this length stay near that even after escaping.
 */
const MAX_NOTICE_LENGTH = 700;

/**
 * Slack finds mentions and links between "<" and ">", and asks for just these three escapes.
 * A word joiner after "@" also keeps the services that imitate Slack from taking "@channel" as a mention.
 */
function escapeForSlack(text: string): string {
  return text
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/@(?=channel|here|everyone|group|all)/gi, '@\u2060');
}

/** An incoming webhook. See https://api.slack.com/reference/surfaces/formatting */
export const slack: Channel = {
  rateLimited: true,
  maxNotices: 10,
  async send(delivery) {
    const { message } = delivery;
    const maxLength = message.notices.length === 1 ? MAX_NOTICE_LENGTH * 5 : MAX_NOTICE_LENGTH;
    const notices = message.notices.map((notice) => ({ ...notice, text: shorten(notice.text, maxLength) }));
    const { subject, text } = compose({ ...message, notices });
    const whole = notices.length > 1 || text.startsWith(subject.slice(0, -1)) ? text : `${subject}\n${text}`;
    const payload = {
      text: escapeForSlack(whole),
      mrkdwn: false,
      link_names: false,
      unfurl_links: false,
      unfurl_media: false,
    };
    await postJson(await routeUrl(delivery), payload);
  },
};
