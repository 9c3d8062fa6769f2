import { expect } from 'vitest';
import { fate, jsonLines } from '../../support/sandbox.ts';
import { guest } from './guest.ts';

export const RULES = '/etc/sysranger/site.rules';

/** Starts the shipped unit on these rules, with an empty state. */
export async function startMonitor(rules) {
  await guest.write(RULES, rules);
  await guest.sh('systemctl stop sysranger; rm -rf /var/lib/sysranger; systemctl start sysranger');
}

/** The monitor's history, oldest first. Reading the file takes no new process, which `sysranger history` would. */
export async function history(wanted = {}, log = 'history') {
  const records = jsonLines(await guest.read(`/var/lib/sysranger/${log}.jsonl`).catch(() => ''));
  return records.filter((record) => Object.entries(wanted).every(([key, value]) => record[key] === value));
}

/** What became of each action of the rule with this label. */
export const fates = async (label) => (await history({ label })).filter(({ call }) => call).map(fate);

/** A rule that fires in every cycle of its collector, so that a test can count cycles. */
export const ticker = (collector, selection = '') =>
  `Ruleset(tick) collector(${collector}) { Rule(tick) { ${selection} log } }`;

/** Waits for this many more cycles of the `ticker`. */
export async function cycles(count) {
  const seen = async () => new Set((await history({ label: 'tick' }, 'repeats')).map(({ at }) => at)).size;
  const before = await seen();
  await expect.poll(seen).toBeGreaterThanOrEqual(before + count);
}

/** Writes units under /run, where `removeUnits` finds them. Each value is the text of a [Service] section. */
export async function addUnits(units) {
  for (const [name, text] of Object.entries(units))
    await guest.write(`/run/systemd/system/t-${name}.service`, `[Service]\n${text}\n`);
  await guest.sh('systemctl daemon-reload');
}

export const removeUnits = () =>
  guest.sh(`systemctl stop sysranger 't-*' 'sysranger-*.scope'; rm -f /run/systemd/system/t-* /etc/systemd/system/t-*
    systemctl daemon-reload; systemctl reset-failed`);
