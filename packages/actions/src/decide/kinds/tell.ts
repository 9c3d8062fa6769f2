import { findValue } from '@sysranger/protocol';
import { fullReport } from '../../report/report.ts';
import type { NoticeKind } from './kind.ts';

export const tell: NoticeKind<'tell'> = {
  addressed: true,
  severity: 'mail',
  recipients(_, { heading, firing, rule }) {
    const user = findValue(rule.kind, heading.facts, firing.values, 'user')?.value;
    if (typeof user !== 'string') return [{ name: '', destinations: [], note: 'its user is unknown' }];
    return [
      { name: user, user, destinations: [{ channel: 'tell', address: user, host: heading.host, urgent: false }] },
    ];
  },
  standardWording: fullReport,
};
