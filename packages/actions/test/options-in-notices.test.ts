import { describe, expect, test } from 'vitest';
import { MINUTE, rig, ruleset } from '../../../test/support/rig.ts';
import { webServer } from '../../../test/support/servers.ts';
import { checkRulesText } from '../../grammar/src/index.ts';
import { withOptionLabels } from '../src/deliver/channels/alertmanager-labels.ts';
import { createSender } from '../src/index.ts';

const SITE = 'config { groupwait(0s) settle(0s) admin(boss@example.org) }\n';
const TEAMS = 'Contact(DBA) { page(dba@example.org) } Contact(night shift) { page(night@example.org) }\n';
const TEAM = `\${option.Team}`;
const disk = (pct) => [{ name: '/var', pct }];

describe('an option as a recipient', () => {
  async function paged(rules, options) {
    const { feed, letters, until } = await rig(SITE + rules);
    await feed(0, 'filesystem', disk(99), { facts: { options } });
    await until(MINUTE);
    expect(letters).toHaveLength(1);
    return { to: letters[0].to, text: letters[0].notices[0].text };
  }

  test.each([
    [TEAMS, TEAM, 'dba', 'dba@example.org'],
    [TEAMS, TEAM, 'Night Shift', 'night@example.org'],
    [TEAMS, TEAM, 'ann@example.net', 'ann@example.net'],
    [TEAMS, `${TEAM}@example.org`, 'web', 'web@example.org'],
    ['', TEAM, 'ann', 'ann'],
  ])('reaches whom it names (%#)', async (contacts, recipient, team, to) => {
    expect((await paged(contacts + ruleset('filesystem', `page(${recipient})`), { team })).to).toBe(to);
  });

  test.each([
    [TEAM, {}, 'the option team names, but icarus gives it no value'],
    [TEAM, { team: '' }, 'gives it no value'],
    [TEAM, null, 'the options of icarus are unknown'],
    [TEAM, { team: 'dbaa' }, '"dbaa", from the option team of icarus, but that is neither a contact nor'],
    [TEAM, { team: 'a@example.org, b@example.org' }, 'neither a contact nor'],
    [TEAM, { team: 'a@example.org\nBcc: b' }, 'neither a contact nor'],
    [TEAM, { team: '-f@example.org' }, 'neither a contact nor'],
    [`${TEAM}.oncall`, { team: 'eve@example.net' }, 'neither a contact nor'],
  ])('%s with %j goes to admin, saying why', async (recipient, options, why) => {
    expect(await paged(TEAMS + ruleset('filesystem', `page(${recipient})`), options)).toEqual({
      to: 'boss@example.org',
      text: expect.stringContaining(why),
    });
  });
});

test('a message has the value of an option as text', async () => {
  const message = `Message m <<EOF\n${TEAM}, \${option.batch}, \${option.constructor}\nEOF\n`;
  const { feed } = await rig(message + ruleset('filesystem', 'log(m)'));
  const textWith = async (options) =>
    (await feed(0, 'filesystem', [{ name: String(options) }], { facts: { options } }))[0].text;
  expect(await textWith({ team: '$host\nx', batch: '' })).toBe('$host\\nx, on, not set');
  expect(await textWith(null)).toBe('unknown, unknown, unknown');
});

test.each([
  [{ team: 'a b' }, { held: null, detail: 'ran /bin/echo a b' }],
  [{ team: '-rf' }, { held: 'protected' }],
  [{ team: '' }, { held: 'unknown' }],
  [{}, { held: 'unknown', detail: 'no value is known for the option team' }],
])('run with the options %j gives %j', async (options, record) => {
  const { feed } = await rig(ruleset('filesystem', `run(/bin/echo, ${TEAM})`));
  expect(await feed(0, 'filesystem', disk(99), { facts: { options } })).toMatchObject([record]);
});

test.each(['$option.team', `\${option}`, `\${option.}`, `\${options.team}`, `\${option:team}`])(
  '%s is refused',
  (text) => {
    const { diagnostics } = checkRulesText(ruleset('filesystem', `page(${text})`));
    expect(diagnostics[0]).toMatchObject({ severity: 'error', hint: expect.stringContaining('{option.NAME}') });
  },
);

test('labels have valid names, and none replaces another', () => {
  const options = { 'a-b': '1', a_b: '2', host: 'x', option_host: 'y', '9': 'z', __name__: 'n', batch: '' };
  expect(withOptionLabels({ host: 'www1' }, options)).toEqual({
    host: 'www1',
    a_b: '2',
    option_a_b: '1',
    option_host: 'y',
    option_option_host: 'x',
    option_9: 'z',
    option___name__: 'n',
    batch: 'true',
  });
});

test("a webhook gets the host's present options, and Alertmanager always those of its first message", async () => {
  const hook = await webServer();
  const alertmanager = await webServer();
  const contact = `Contact(ops) { page(${hook.url}, alertmanager(${alertmanager.url})) resolved }\n`;
  const rules = SITE + contact + ruleset('filesystem', 'pct(gt,90) page(ops) recovered page(ops)');
  const { feed, letters, until } = await rig(rules, { send: createSender('here', '') });
  await feed(0, 'filesystem', disk(99), { facts: { options: { rack: 'a' } } });
  await expect.poll(() => letters.length).toBe(2);
  await feed(1000, 'filesystem', disk(10), { facts: { options: { rack: 'b' } } });
  await until(2000);
  const notices = () => hook.requests.flatMap(({ json }) => json.notices);
  const alerts = () => alertmanager.requests.flatMap(({ json }) => json);
  await expect.poll(() => [notices().length, alerts().length > 1]).toEqual([3, true]);
  expect(notices().map(({ options }) => options.rack)).toEqual(['a', 'b', 'b']);
  for (const { labels } of alerts()) expect(labels).toEqual({ ...alerts()[0].labels, rack: 'a' });
});
