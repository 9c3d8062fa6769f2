import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import oniguruma from 'vscode-oniguruma';
import textmate from 'vscode-textmate';
import { createProgram } from '../../packages/cli/src/program.ts';
import { findInstalled, unpackDebian } from '../../scripts/debian.mjs';
import { commandsOf } from '../../tools/share/commands.ts';
import { completionScript } from '../../tools/share/completion.ts';
import { textMateGrammar, vimSyntax } from '../../tools/share/editor-grammars.ts';
import { manPage } from '../../tools/share/man-page.ts';
import { ROOT } from '../support/sandbox.ts';

const SHARE = `${ROOT}/share`;
const read = (path) => readFileSync(`${SHARE}/${path}`, 'utf8');

test.each([
  ['man/man1/sysranger.1', manPage],
  ['completion/sysranger', completionScript],
  ['vscode/sysranger.tmLanguage.json', textMateGrammar],
  ['vim/syntax/sysranger.vim', vimSyntax],
])('share/%s is what the commands and the catalogue say (renew it with: npm run docs)', async (path, generate) => {
  await expect(generate(createProgram())).toMatchFileSnapshot(`${SHARE}/${path}`);
});

/** Takes a command line as far as the point where it would run, and returns the command's words. */
function parse(line) {
  const program = createProgram();
  const chosen = [];
  for (const { command, path } of commandsOf(program))
    if (command.commands.length === 0) command.action(() => void chosen.push(...path));
  const words = line.replace(/ >.*/, '').match(/'[^']*'|\S+/g);
  program.parse(
    words.map((word) => word.replaceAll("'", '')),
    { from: 'user' },
  );
  return chosen.join(' ');
}

test("each command's help has an example of it that the command accepts", () => {
  for (const { command, path } of commandsOf(createProgram()).slice(1)) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(parse(/Example:\n +sysranger (.*)/.exec(help)[1])).toMatch(new RegExp(`^${path.join(' ')}`));
  }
});

test('the units pass systemd-analyze, and only those that repair are privileged', () => {
  const names = readdirSync(`${SHARE}/systemd`);
  const root = findInstalled('systemd-analyze') ? '' : unpackDebian('systemd', true);
  const libraries = root && `${root}/usr/lib/${readdirSync(`${root}/usr/lib`).find((name) => name.includes('linux'))}`;
  const verified = spawnSync(
    findInstalled('systemd-analyze') ?? `${root}/usr/bin/systemd-analyze`,
    ['verify', '--man=no', ...names.map((name) => `${SHARE}/systemd/${name}`)],
    { encoding: 'utf8', env: { ...process.env, LD_LIBRARY_PATH: root && `${libraries}:${libraries}/systemd` } },
  );
  expect([verified.status, verified.stderr.match(/.*sysranger.*/g)]).toEqual([0, null]);

  const traits = names.map((name) => {
    const unit = read(`systemd/${name}`);
    const line = /^ExecStart=\S+ sysranger (.*) \$SYSRANGER_FLAGS$/m.exec(unit)[1].replace(/\$\{NATS_URL\}/, 'bus');
    return [parse(line), unit.match(/^(DynamicUser|KillMode)=.*/gm).join()];
  });
  expect(Object.fromEntries(traits)).toEqual({
    run: 'KillMode=process',
    agent: 'KillMode=process',
    evaluator: 'DynamicUser=yes',
    notifier: 'DynamicUser=yes',
    console: 'DynamicUser=yes',
  });
  expect(parse(/ root sysranger (.*)/.exec(read('cron/sysranger'))[1])).toBe('once');
});

test.each([
  ['s', 'stock status silence'],
  ['silence a', 'add'],
  ['silence add --re', '--repairs --reason'],
  ['silence add --rea', '--reason'],
  ['collect file', 'filesystem file'],
  ['test --format j', 'junit'],
  ['run si', ''],
  ['collect --rules s', ''],
])('bash completes "sysranger %s"', (line, offered) => {
  const script = `source "$0"; COMP_WORDS=(sysranger "$@"); COMP_CWORD=$#; _sysranger; echo "\${COMPREPLY[*]}"`;
  expect(execFileSync('bash', ['-c', script, `${SHARE}/completion/sysranger`, ...line.split(' ')]).toString()).toBe(
    `${offered}\n`,
  );
});

test("the editor grammar tells a rule's parts apart, and follows every example to its end", async () => {
  await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve('vscode-oniguruma/release/onig.wasm')));
  const grammar = await new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => JSON.parse(read('vscode/sysranger.tmLanguage.json')),
  }).loadGrammar('source.sysranger');
  const line = 'Rule { name(a#b|(kill)) cpu(gt,20) kill or mail($user) } # nice';
  const parts = grammar
    .tokenizeLine(line, null)
    .tokens.map((one) => [line.slice(one.startIndex, one.endIndex), one.scopes.at(-1)]);
  expect(parts.filter(([, scope]) => !/^(source|meta)/.test(scope))).toEqual([
    ['Rule', 'storage.type'],
    ['name', 'entity.name.function'],
    ['cpu', 'entity.name.function'],
    ['20', 'constant.numeric'],
    ['kill', 'keyword.other.repair'],
    ['or', 'keyword.control'],
    ['mail', 'support.function'],
    ['$user', 'variable.other'],
    ['# nice', 'comment.line.number-sign'],
  ]);
  for (const name of readdirSync(`${ROOT}/examples`).filter((one) => one.endsWith('.rules'))) {
    const lines = readFileSync(`${ROOT}/examples/${name}`, 'utf8').split('\n');
    expect(lines.reduce((stack, text) => grammar.tokenizeLine(text, stack).ruleStack, null).depth, name).toBe(1);
  }
});
