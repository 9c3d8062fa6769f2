import { cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decode, decodeInstances } from '../../packages/protocol/src/index.ts';
import { Spool } from '../../packages/state/src/index.ts';
import { fate, ROOT, sandbox } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

// What is in stored/ was written by a release, and is never written again. Each later one must read it whole.

const STORED = `${ROOT}/test/stored`;

test('a state directory of version 1 keeps its alerts, outbox, memory, silences, history and spool', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  cpSync(`${STORED}/state-1`, box.state, { recursive: true });
  box.rules(readFileSync(`${STORED}/site.rules`));
  // The collector prints LOGNAME, which is one of the few variables that it is given.
  const instances = [
    { name: 'open' },
    { name: 'grows', level: 17 },
    { name: 'lasts', user: 'ann' },
    { name: 'silenced' },
  ];
  box.env = { SMTP: mail.url, LOGNAME: JSON.stringify(instances) };
  const { actions, stderr } = await box.once('--host', 'www1');
  expect([actions.map((action) => `${action.instance} ${fate(action)}`), actions[0].text, stderr]).toEqual([
    ['grows log', 'lasts log', 'open mail held repeat', 'silenced log held silenced'],
    'by 7',
    '',
  ]);
  expect(mail.mails).toMatchObject([
    { rcpt: ['ann@example.org'], subject: expect.stringContaining('gauge open on www1') },
  ]);
  expect(await box.history('--action', 'mail')).toMatchObject([{ held: null }, { held: 'repeat' }]);

  const { subject, bytes } = await new Spool(`${box.state}/spool`, 2 ** 20, {}).first();
  const { collector, buckets, version } = decode('observations', bytes);
  expect([subject, decodeInstances(collector, buckets[0].instances, version)]).toMatchObject([
    expect.stringMatching(/\.www1\.host$/),
    [{ name: 'www1', silent: 0 }],
  ]);
});

test.each([
  [1, 12],
  [2, 13],
])('the messages of version %d are read as they were meant', (version, count) => {
  const samples = JSON.parse(readFileSync(`${STORED}/messages-${version}.json`, 'utf8'));
  expect(samples).toHaveLength(count);
  for (const { topic, hex, message, instances } of samples) {
    const decoded = decode(topic, Buffer.from(hex, 'hex'));
    expect(decoded).toMatchObject(message);
    const read = decoded.buckets?.flatMap((bucket) =>
      decodeInstances(decoded.collector, bucket.instances, decoded.version),
    );
    expect(read?.sort((a, b) => a.pid - b.pid) ?? []).toMatchObject(instances ?? []);
  }
});
