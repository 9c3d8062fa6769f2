import { isoTime } from '@sysranger/protocol';
import { countOf } from '../../model/notice.ts';
import { compose } from '../compose.ts';
import type { Channel } from './channel.ts';
import { postJson, routeUrl } from './http.ts';

/** Plain JSON of our own; docs/notices.md gives the format. */
export const webhook: Channel = {
  rateLimited: true,
  maxNotices: 100,
  async send(delivery) {
    const { message, destination } = delivery;
    const payload = {
      version: 1,
      id: message.id,
      urgent: destination.urgent,
      count: countOf(message),
      ...compose(message),
      notices: message.notices.map(({ kind, at, openedAt, thread: _, options, ...rest }) => ({
        status: kind,
        at: isoTime(at),
        since: isoTime(openedAt),
        ...rest,
        options: options ?? null,
      })),
      more: message.rest.map(({ kind, rule, count }) => ({ status: kind, rule, count })),
    };
    await postJson(await routeUrl(delivery), payload, { 'idempotency-key': message.id });
  },
};
