import { oneLineReport } from '../../report/wording.ts';
import type { NoticeKind } from './kind.ts';

export const log: NoticeKind<'log'> = {
  addressed: false,
  severity: 'log',
  recipients: () => [{ name: '', destinations: [{ channel: 'logfile', address: '', urgent: false }] }],
  standardWording: oneLineReport,
};
