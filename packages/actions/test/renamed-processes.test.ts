import { expect, test } from 'vitest';
import { proc, rig, ruleset } from '../../../test/support/rig.ts';

const NODE = { name: 'MainThread', cmd: '/usr/bin/node /opt/shop.js' };

test.each([
  ['name(node)', NODE, 'protected'],
  ['name(node)', { ...NODE, name: 'node-MainThread' }, 'protected'],
  ['name(shop.js)', NODE, 'protected'],
  ['name(MainThread)', NODE, 'protected'],
  ['name(node)', { name: 'MainThread', cmd: null }, 'protected'],
  ['name(node)', { name: 'MainThread', cmd: '/usr/bin/firefox' }, null],
  ['name(node)', { name: 'shop', cmd: 'shop', exe: '/usr/bin/node (deleted)' }, 'protected'],
  ['name(tmux)', { name: 'tmux: server', cmd: 'tmux new' }, 'protected'],
  ['name(bash)', { name: 'loop.sh', cmd: '/bin/bash ./loop.sh', exe: '/usr/bin/bash' }, null],
  ['name(!shop)', { name: 'shop', cmd: 'shop', exe: '/usr/bin/node' }, null],
  ['name(!node)', { name: 'shop', cmd: 'shop', exe: '/usr/bin/node' }, 'protected'],
  ['parent(node)', { ppid: 50, parent: 'MainThread' }, 'protected'],
  ['parent(firefox)', { ppid: 50, parent: 'MainThread' }, null],
])('Protect { %s } and the process %j: %s', async (selection, fields, held) => {
  const { feed } = await rig(`Protect { ${selection} } ${ruleset('process', 'user(ann) kill')}`);
  const processes = [proc(50, { ...NODE, user: 'bo' }), proc(101, fields)];
  expect(await feed(0, 'process', processes)).toMatchObject([{ action: 'kill', held }]);
});
