import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { Accounts } from '../src/index.ts';

test('memberships come from the group file and the name service, and outlast its failure', async () => {
  const box = sandbox();
  box.write('etc/nsswitch.conf', 'passwd: files sss\ngroup: files [SUCCESS=merge] sss\n');
  box.write('etc/passwd', 'ann:x:1000:1000::/:/bin/sh\n');
  box.write('etc/group', 'ann:x:1000:\nwheel:x:10:bo,ann\nstaff:x:50:annabel\n');
  const getent = box.script(
    'getent',
    `. ${box.path('server')}; case $1 in initgroups) echo "ann      10 $gids";; group) printf %s "$group";; esac`,
  );
  const accounts = new Accounts(getent, box.path('etc'));
  const groups = () => accounts.groupsOf(1000).map(({ name }) => name);
  const serve = async (answers) => {
    box.write('server', answers);
    accounts.expect({ users: { names: [] }, groups: { names: [] } });
    await accounts.preload([{ uid: 1000, gid: 1000 }], true);
  };
  const all = ['ann', 'wheel', 'domain admins'];
  await serve('gids=7000 group="domain admins:x:7000:"');
  expect(groups()).toEqual(all);
  await serve('gids= group=');
  await sleep(1000);
  expect(groups()).toEqual(all);
  await serve('gids= group="domain admins:x:7000:"');
  await expect.poll(groups).toEqual(['ann', 'wheel']);
});
