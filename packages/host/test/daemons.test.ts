import { expect, test } from 'vitest';
import { otherNamesOf } from '../src/index.ts';
import { parseProperties, parseUnitList } from '../src/systemd/systemctl.ts';

test.each([
  ['perl /opt/x.pl --port 80', ['perl', 'x.pl']],
  ['/usr/bin/python3.11 -u -W ignore /opt/x.py', ['python3.11', 'x.py']],
  ['python3 -m shop.server', ['python3', 'shop.server']],
  ['/bin/sh -e /opt/x.sh', ['sh', 'x.sh']],
  ['bash -lc /opt/x.pl', ['bash']],
  ['perl -e x.pl', ['perl']],
  ['vim /opt/x.pl', ['vim']],
  ['x: master [shop]', ['x']],
])('%s is also called %s', (cmd, names) => expect(otherNamesOf({ cmd })).toEqual(names));

test("systemctl's list is read as JSON, and as the table of a systemd before 246", () => {
  const unit = { unit: 'a.service', load: 'loaded', active: 'failed', sub: 'failed' };
  expect(parseUnitList(JSON.stringify([{ ...unit, job: 'start' }]))).toEqual([{ ...unit, hasJob: true }]);
  expect(parseUnitList('● a.service loaded failed failed A service\n')).toEqual([{ ...unit, hasJob: false }]);
  expect(parseProperties('Id=a\nJob=\n\nId=b=c\n')).toEqual([{ Id: 'a', Job: '' }, { Id: 'b=c' }]);
});
