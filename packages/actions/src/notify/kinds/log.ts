import { oneLineReport } from '../wording.ts';
import type { NoticeKind } from './kind.ts';

export const log: NoticeKind<'log'> = {
  addressed: false,
  recipients: () => [{ name: '', destinations: [{ channel: 'logfile', address: '', urgent: false }] }],
  standardText: oneLineReport,
};
