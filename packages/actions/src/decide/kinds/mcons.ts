import { oneLineReport } from '../../report/wording.ts';
import type { NoticeKind } from './kind.ts';

export const mcons: NoticeKind<'mcons'> = {
  addressed: false,
  severity: 'log',
  recipients: ({ level }) => [{ name: '', destinations: [{ channel: 'syslog', address: level, urgent: false }] }],
  standardWording: oneLineReport,
};
