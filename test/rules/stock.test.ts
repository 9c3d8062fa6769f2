import { expect, test } from 'vitest';
import { call } from '../support/in-process.ts';
import { sandbox } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

test.each(['', ', log', ', page'])('Include(stock:*%s) passes a strict check and its own tests', async (notice) => {
  const box = sandbox();
  box.rules(`Include(stock:*${notice})`);
  expect(await call(box, 'check', '--strict', 'site.rules')).toMatchObject({ status: 0 });
  expect(await call(box, 'test', 'site.rules')).toMatchObject({ status: 0, stderr: '' });
});

test('a healthy host hears nothing for a day', async () => {
  const box = sandbox();
  box.rules(`Include(stock:*)
    Test(healthy) {
      every 5m
      0..1d system mem=70 pressure_memory=1 oomkills=0 conntrack=3 fds=1 steal=2 synchronised=true
      0..1d filesystem name=/ type=ext4 readonly=false stale=false pct=82..83 free=18G..17G inodes=12
      0..1d filesystem name=/snap/core type=ext4 readonly=true stale=false pct=100 free=0 inodes=100
      0..1d disk name=nvme0n1 type=disk pct=95 latency=1ms degraded=false faulty=0 state=active
      0..1d network name=eth1 type=physical enabled=true up=false degraded=false flaps=0 errors=0 packetsin=0
      0..1d sensor name=acpitz/temp1 temperature=45
      0..1d unit name=apt-daily state=inactive
      expect nothing
    }`);
  expect(await call(box, 'test', 'site.rules')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('healthy'),
  });
});

test("a site's ruleset or message takes the place of the stock one of its name, and of no other", async () => {
  const box = sandbox();
  box.rules(`Include(stock:disks) Include(stock:units)
    Ruleset(stock-disk-full) collector(filesystem) { Rule { pct(gt,99) page(admin) } }
    Message STOCK_UNIT_FAILED <<END Call Ann about $name. END
    Test(ours) {
      0..20m filesystem name=/var type=ext4 readonly=false pct=97 free=1G inodes=99
      0..20m filesystem name=/srv type=ext4 readonly=false pct=100 free=10M inodes=1
      0..20m unit name=backup state=failed
      expect page on /srv
      expect mail by stock-inodes
      expect mail saying "Call Ann about backup."
      expect nothing else
    }`);
  expect(await call(box, 'test', 'site.rules')).toMatchObject({ status: 0, stderr: '' });
});

test('mail(admin) goes to the admin setting where no contact has that name', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  box.rules(
    `config { smtp(${mail.url}) admin(ann@example.org) } Ruleset(r) collector(system) { Rule { mail(admin) } }`,
  );
  await box.once();
  expect(mail.mails).toMatchObject([{ rcpt: ['ann@example.org'] }]);
});

test('"stock" prints rules that can be copied, and a misspelt name is an error there and in Include', async () => {
  const box = sandbox();
  box.rules(`Include(stock:*)\n${(await call(box, 'stock', 'disks')).stdout}`);
  expect(await call(box, 'test', 'site.rules')).toMatchObject({ status: 0 });
  box.rules('Include(stock:disk)');
  for (const args of [
    ['stock', 'disk'],
    ['check', 'site.rules'],
  ]) {
    const { status, stderr } = await box.sysranger(...args);
    expect([status > 0, stderr]).toEqual([true, expect.stringMatching(/Did you mean.*disks/)]);
  }
});
