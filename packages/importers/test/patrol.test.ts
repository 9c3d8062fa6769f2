import { describe, expect, test } from 'vitest';
import { call } from '../../../test/support/in-process.ts';
import { sandbox } from '../../../test/support/sandbox.ts';

describe('import-patrol', () => {
  async function imported(text, ...flags) {
    const box = sandbox();
    const { status, stdout, stderr } = await call(box, 'import-patrol', box.write('patrol.conf', text), ...flags);
    const holds = async (tests) => {
      const tested = await call(box, 'test', box.rules(`${stdout}\n${tests}`));
      expect(tested.status, tested.stdout + tested.stderr).toBe(0);
    };
    return { status, stdout, stderr, holds };
  }

  test('keeps the comments, the tiers, the shields and the bans', async () => {
    const { status, stdout, holds } = await imported(
      `# Our site

      # Simulations may run hot
      PC <usage=batch> sim.* 40 nice(8),mail($user,SLOWED)  # first tier
                             90 kill,log
      PC .* irc 0 kill
      PC afs[0-9]* 50 log,mail(unix-admin)
      PM .* big 100 log
      F  .* /scratch 99,90+1 mcons(warn,6h)
      F  .* /scratch 50 log
      D  .* pud restart(pud)
      SP .* smtp page(admin)
      HL www.* 8 log
      CC .* "/usr/local/bin/check disks" 0 mail(ops)
      # the end`.replaceAll('\n', '\r\n'),
      '--size-unit',
      'M',
    );
    expect(status).toBe(0);
    for (const text of ['# Our site', '# Simulations may run hot', '# first tier', '# the end', 'mail(SLOWED, $user)'])
      expect(stdout).toContain(text);
    await holds(`Test(processes) {
        host afs1; options usage=batch
        0 process pid=101 user=ann name=sim1 cpu=95
        0 process pid=102 user=ann name=sim2 cpu=60
        0 process pid=103 user=ann name=irc cpu=0
        0 process pid=104 user=ann name=big cpu=60 size=101M
        expect kill on 101; expect log on 101; expect nice on 102; expect mail to ann on 102; expect kill on 103
        expect log on 104 2 times; expect mail to unix-admin on 104; expect nothing else }
      Test(others) {
        host www1; command "/usr/local/bin/check disks" fails
        0 filesystem name=/scratch pct=99.5; 0 daemon name=sshd number=1; 0 service name=smtp up=false; 0 system loadavg=9
        expect mcons; expect log 2 times; expect restart on pud; expect page; expect mail to ops; expect nothing else }`);
  });

  test('a line shields its processes from later lines, even under its limit or untranslated', async () => {
    const { holds } = await imported('PC .* sim 90 log\nPC .* db 50 frobnicate\nPC .* .* 10 kill\n');
    await holds(`Test(t) { 0 process pid=101 user=a name=sim cpu=50; 0 process pid=102 user=a name=db cpu=60
      0 process pid=103 user=a name=other cpu=50; expect kill on 103; expect nothing else }`);
  });

  test('what it cannot translate is reported by number, and kept as a comment', async () => {
    const lines = [
      'XX .* 1 log',
      '   20 log',
      'PM .* big 100 kill',
      'D .* nfsd 8 log',
      'F .* /x 90 log,explode',
      'PC .* a(b 5 log',
      'PC .* 10 kill',
      'HL .* 5 kill',
      'HU .* 50 log',
    ];
    const { status, stdout, stderr, holds } = await imported(lines.join('\n'));
    expect([
      status,
      Array.from(stderr.matchAll(/conf:(\d+): not translated/g), ([, number]) => Number(number)),
    ]).toEqual([1, [1, 2, 3, 4, 5, 6, 7, 8]]);
    for (const text of lines.slice(0, -1)) expect(stdout).toContain(`#   ${text.trim()}\n`);
    await holds(
      'Test(t) { 0 system numusers=51; 0 process user=a name=big cpu=99 size=1T; expect log once; expect nothing else }',
    );
  });
});
