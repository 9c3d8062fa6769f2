import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import {
  catalogue,
  checkRulesText,
  DAEMON_SELECTIONS,
  daemonParts,
  defaultSettings,
  formatDuration,
  serviceParts,
  settingEntries,
} from '../../packages/grammar/src/index.ts';
import { collectorKinds, collectorNames, factsSchema, schemaOf } from '../../packages/protocol/src/index.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

const table = (titles, rows) =>
  [titles, titles.map(() => '---'), ...rows]
    .map((row) => `| ${row.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');

function functions(group) {
  const where = (collectors) => (collectors.length === collectorKinds.length ? 'all' : collectors.join(', '));
  const entries = [...catalogue.values()].filter((entry) => entry.group === group);
  return table(
    ['Call', 'Collectors', 'Meaning'],
    entries.map(({ usage, collectors, help }) => [`\`${usage}\``, where(collectors), help]),
  );
}

function fields({ fields: all }) {
  return table(
    ['Field', 'Kind', 'Meaning'],
    all.map(({ name, synonym, kind, doc }) => [`\`${name}\`${synonym ? `, \`${synonym}\`` : ''}`, kind, doc]),
  );
}

function settings() {
  const shown = (value) =>
    typeof value === 'object'
      ? `${value.count}, ${shown(value.seconds)}`
      : value === undefined
        ? ''
        : formatDuration(value);
  return table(
    ['Setting', 'Default', 'Meaning'],
    Object.entries(settingEntries).map(([name, { usage, help }]) => [
      `\`${usage}\``,
      shown(defaultSettings[name]),
      help,
    ]),
  );
}

test('docs/reference.md is what the catalogue and the schemas say (renew it with: npm run docs)', async () => {
  const groups = {
    selection: 'Selections',
    comparison: 'Comparisons',
    time: 'Time',
    notice: 'Notices',
    repair: 'Repairs',
    control: 'Control',
  };
  const parts = [
    '# Reference',
    'Every function, setting and field. [The rules language](language.md) explains how they fit together.\nThis page is generated from the catalogue and the schemas by `npm run docs`.',
    ...Object.entries(groups).flatMap(([group, title]) => [`## ${title}`, functions(group)]),
    '## Daemon blocks',
    `A [\`Daemon\` block](daemons.md) takes the selections ${DAEMON_SELECTIONS.map((name) => `\`${name}\``).join(', ')}, and these:`,
    table(
      ['Call', 'Meaning'],
      Object.values(daemonParts).map(({ usage, help }) => [`\`${usage}\``, help]),
    ),
    '## Service blocks',
    'A [`Service` block](services.md) takes these:',
    table(
      ['Call', 'Meaning'],
      Object.values(serviceParts).map(({ usage, help }) => [`\`${usage}\``, help]),
    ),
    '## Settings',
    settings(),
    '## Fields',
    'Each field is also a variable in messages, and a key in the JSON of a snapshot.',
    ...[['facts', factsSchema], ...collectorNames.map((name) => [name, schemaOf(name)])].flatMap(([name, schema]) => [
      `### ${name}: ${schema.doc}`,
      fields(schema),
    ]),
  ];
  await expect(`${parts.join('\n\n')}\n`).toMatchFileSnapshot(`${ROOT}/docs/reference.md`);
});

const pages = ['README.md', ...readdirSync(`${ROOT}/docs`).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);

test('the rules in the docs have no errors or warnings', () => {
  const blocks = pages.flatMap((page) =>
    Array.from(readFileSync(`${ROOT}/${page}`, 'utf8').matchAll(/```rules\n(.*?)```/gs), ([, text]) => text),
  );
  expect(blocks.length).toBeGreaterThan(3);
  expect(blocks.flatMap((text) => checkRulesText(text).diagnostics)).toEqual([]);
});

test.each([
  ['from-monit.md', 10],
  ['stock-rules.md', 14],
])('nor have those in the table of %s', (page, count) => {
  const rows = Array.from(readFileSync(`${ROOT}/docs/${page}`, 'utf8').matchAll(/\| `(\w+)` +\| `(.+)` +\|$/gm));
  const check = ([, collector, rule]) => checkRulesText(`Ruleset(r) collector(${collector}) { Rule { ${rule} } }`);
  expect([rows.length, rows.flatMap((row) => check(row).diagnostics)]).toEqual([count, []]);
});

test("the README's output is what its rules give", async () => {
  const [box, readme] = [sandbox(), readFileSync(`${ROOT}/README.md`, 'utf8')];
  box.rules(/```rules\n(.*?)```/s.exec(readme)[1]);
  const [, command, shown] = /```console\n\$ sysranger (.*?)\n(.*?)```/s.exec(readme);
  const { stdout } = await box.sysranger(...command.split(' ').map((word) => word.replace(/^examples/, `${ROOT}/$&`)));
  expect(`${stdout.split('\n\n')[0]}\n`).toBe(shown);
});

test('each link in the docs leads to a file, and to a heading that it has', () => {
  const anchorOf = ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const links = [...pages, 'CONTRIBUTING.md'].flatMap((page) =>
    Array.from(
      readFileSync(`${ROOT}/${page}`, 'utf8').matchAll(/\]\((?!https?:)([^#)]*)#?([^)]*)\)/g),
      ([, to, anchor]) => ({
        page,
        file: join(ROOT, to ? join(dirname(page), to) : page),
        anchor,
      }),
    ),
  );
  const leads = ({ file, anchor }) =>
    existsSync(file) &&
    (!anchor || Array.from(readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm), anchorOf).includes(anchor));
  expect(links.length).toBeGreaterThan(30);
  expect(links.filter((link) => !leads(link))).toEqual([]);
});
