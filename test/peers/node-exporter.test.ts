import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { debianPackage } from '../support/debian-programs.ts';
import { sparePort } from '../support/ports.ts';
import { jsonLines, sandbox, start } from '../support/sandbox.ts';

// Both watch this machine for the same 20 seconds, under a steady load of our own.

const LOAD = `
  const [fs, net] = [require('node:fs'), require('node:net')];
  const [chunk, file] = [Buffer.alloc(2 ** 18), fs.openSync(process.argv[1], 'w')];
  const server = net.createServer((socket) => socket.resume()).listen(0, '127.0.0.1', () => {
    const socket = net.connect(server.address().port, '127.0.0.1');
    setInterval(() => {
      socket.write(chunk);
      fs.writeSync(file, chunk, 0, chunk.length, 0);
      fs.fsyncSync(file);
      for (const end = Date.now() + 20; Date.now() < end; );
    }, 50);
  });`;

const SYSTEM_FIELDS = 'usercpu systemcpu iowait steal switches fds conntrack oomkills majorfaults clockoffset'.split(
  ' ',
);

async function scrape(url) {
  const lines = (await (await fetch(url)).text()).split('\n').filter((line) => line.startsWith('node_'));
  /** The sum of the series that begin with this and have that in them; null if there is none. */
  const sum = (metric, label = '') => {
    const found = lines.filter((line) => new RegExp(`^node_${metric}[{ ]`).test(line) && line.includes(label));
    return found.length > 0 ? found.reduce((total, line) => total + Number(line.split(' ').at(-1)), 0) : null;
  };
  return { at: Date.now(), sum, lines };
}

test("our measures agree with node_exporter's, and all that it prints can be read", async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const url = `http://127.0.0.1:${port}/metrics`;
  const flags = [
    `--web.listen-address=127.0.0.1:${port}`,
    '--no-collector.systemd',
    '--collector.netdev.device-exclude=^$',
  ];
  await debianPackage('prometheus-node-exporter').start('usr/bin/prometheus-node-exporter', flags).said('Listening');
  start(process.execPath, ['-e', LOAD, box.path('written')]);
  const tests = SYSTEM_FIELDS.map((field) => `value(${field},lt,0)`).join(' or ');
  box.rules(`Ruleset(a) collector(system) { Rule { ${tests} or value(synchronised,eq,false) } }
    ${['network', 'disk', 'sensor'].map((name) => `Ruleset(${name}) collector(${name}) { Rule { host(none) log } }`).join('\n')}
    Ruleset(b) collector(filesystem) { Rule { value(inodesfree,lt,1) or value(inodesused,lt,1) } }`);
  await box.run('--dry-run', '--every', '20s', '--record', 'r.jsonl');
  const snapshots = (collector) => jsonLines(box.read('r.jsonl')).filter((one) => one.collector === collector);
  const scrapeAt = async (count) => {
    while (['system', 'network', 'disk'].some((collector) => snapshots(collector).length < count)) await sleep(20);
    return scrape(url);
  };
  const [before, after] = [await scrapeAt(2), await scrapeAt(3)];

  const rise = (...series) => (after.sum(...series) === null ? null : after.sum(...series) - before.sum(...series));
  const rate = (...series) => rise(...series) / ((after.at - before.at) / 1000);
  const cpu = (...modes) =>
    (100 * modes.reduce((sum, mode) => sum + rise('cpu_seconds_total', `"${mode}"`), 0)) / rise('cpu_seconds_total');
  const share = (used, most) => (after.sum(most) ? (100 * after.sum(used)) / after.sum(most) : null);
  const ours = (collector) => snapshots(collector)[2]?.instances ?? [];
  const [system] = ours('system');
  const rows = [
    ['usercpu', system.usercpu, cpu('user', 'nice'), 2],
    ['systemcpu', system.systemcpu, cpu('system'), 2],
    ['iowait', system.iowait, cpu('iowait'), 2],
    ['steal', system.steal, cpu('steal'), 2],
    ['switches', system.switches, rate('context_switches_total'), 20],
    ['fds', system.fds, share('filefd_allocated', 'filefd_maximum'), 0.1],
    ['conntrack', system.conntrack, share('nf_conntrack_entries', 'nf_conntrack_entries_limit'), 0.1],
    ['oomkills', system.oomkills, rise('vmstat_oom_kill'), 0],
    ['majorfaults', system.majorfaults, rise('vmstat_pgmajfault'), 50],
    ['synchronised', Number(system.synchronised), after.sum('timex_sync_status'), 0],
    ...ours('network').flatMap(({ name, received, sent, packetsin, errors }) => [
      [`${name} received`, received, rate('network_receive_bytes_total', `"${name}"`), 10_000],
      [`${name} sent`, sent, rate('network_transmit_bytes_total', `"${name}"`), 10_000],
      [`${name} packetsin`, packetsin, rate('network_receive_packets_total', `"${name}"`), 5],
      [`${name} errors`, errors, rate('network_(receive|transmit)_errs_total', `"${name}"`), 0.1],
    ]),
    ...ours('disk')
      .filter(({ type }) => type === 'disk')
      .flatMap(({ name, written, writes, pct, writelatency }) => [
        [`${name} written`, written, rate('disk_written_bytes_total', `"${name}"`), 50_000],
        [`${name} writes`, writes, rate('disk_writes_completed_total', `"${name}"`), 2],
        [`${name} pct`, pct, 100 * rate('disk_io_time_seconds_total', `"${name}"`), 2],
        [
          `${name} writelatency`,
          writelatency,
          rise('disk_write_time_seconds_total', `"${name}"`) / rise('disk_writes_completed_total', `"${name}"`) || 0,
          0.001,
        ],
      ]),
    [
      '/ inodesfree',
      ours('filesystem').find(({ name }) => name === '/').inodesfree,
      after.sum('filesystem_files_free', 'mountpoint="/"'),
      0,
    ],
    [
      'sensors',
      ours('sensor').length,
      after.lines.filter((line) => line.startsWith('node_hwmon_temp_celsius')).length,
      0,
    ],
  ];
  console.table(rows.map(([measure, sysranger, node_exporter]) => ({ measure, sysranger, node_exporter })));
  const differs = ([, a = null, b, slack]) => (a === null || b === null ? a !== b : Math.abs(a - b) > slack + 0.05 * b);
  expect(rows.filter(differs)).toEqual([]);
  expect(rate('network_receive_bytes_total', '"lo"')).toBeGreaterThan(1e6);

  const printed = await (await fetch(url)).text();
  box.rules(
    `Collector(c) { command(cat ${box.write('metrics', printed)}) format(prometheus) } Ruleset(r) collector(c) { Rule { log } }`,
  );
  const [{ instances, facts }] = (await box.sysranger('collect', 'c', '--json', '--rules', 'site.rules')).actions;
  const fields = instances.flatMap(Object.keys).filter((field) => /^(node|go|process|promhttp)_/.test(field));
  expect([facts.cut ?? null, fields.length]).toEqual([null, printed.match(/^\w/gm).length]);
});
