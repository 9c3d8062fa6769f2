import { succeed } from '../support/black-box.ts';
import { COMMAND, start } from '../support/sandbox.ts';
import { webServer } from '../support/servers.ts';

/** The entries of a help text, each on one line, from the sections whose heading ends in this word. */
function entriesOf(help, heading) {
  const sections = help.matchAll(new RegExp(`^(?:\\w.*)?${heading}:\\n((?: .*\\n)+)`, 'gim'));
  return [...sections].flatMap(([, body]) => body.replace(/\n {7,}/g, ' ').match(/\S.*/g));
}

function flagsIn(entry) {
  const [term] = entry.split('  ');
  const value = term.includes('...') ? 'values' : term.includes('<') ? 'value' : term.includes('[') && 'optional value';
  const choices = /\(choices: ((?:"[^"]*"(?:, )?)+)/.exec(entry)?.[1].match(/[^", ]+/g) ?? [];
  const variables = /\benv: (\w+)/.exec(entry)?.slice(1) ?? [];
  return term
    .match(/(?<![\w<[])--?[\w-]+/g)
    .flatMap((flag) => [
      `${flag}: ${value || 'no value'}`,
      ...choices.map((choice) => `${flag}=${choice}`),
      ...variables.map((variable) => `${flag} from ${variable}`),
    ]);
}

/** An argument's name may change, so only its position counts, and whether it may be left out or repeated. */
function argumentsIn(help) {
  const words = /^Usage:.*/.exec(help)[0].match(/[<[](?!options|command)\S+/g) ?? [];
  return words.flatMap((word, i) => [
    `argument ${i + 1}`,
    ...(word.startsWith('[') ? [`argument ${i + 1} is optional`] : []),
    ...(word.includes('...') ? [`argument ${i + 1} repeats`] : []),
  ]);
}

/** Follows --help from the program down to each subcommand. */
export async function surveyCommands(box, path = []) {
  const { stdout: help } = await succeed(box, ...path, '--help');
  const commands = entriesOf(help, 'Commands').flatMap((entry) => entry.split(' ')[0].split('|'));
  const below = commands.filter((name) => name !== 'help').map((name) => surveyCommands(box, [...path, name]));
  const own = [
    ...commands.map((name) => `command ${name}`),
    ...argumentsIn(help),
    ...entriesOf(help, 'Options').flatMap(flagsIn),
  ];
  return Object.assign({ [['sysranger', ...path].join(' ')]: own }, ...(await Promise.all(below)));
}

/** Lists a variable only if setting it has its effect. */
export async function surveyEnvironment(box) {
  const run = (env, program, ...args) => start(program, args, { cwd: box.dir, env: { ...process.env, ...env } }).ended;
  const sysranger = (env, ...args) => run(env, process.execPath, COMMAND, ...args);
  const web = await webServer();
  box.rules('Ruleset(r) collector(host) { Rule { name(nothing) log } }');

  const silence = ['silence', 'add', '--all', '--reason', 'why', '--json', '--state-dir', box.state];
  const added = await sysranger({ SUDO_USER: 'ann' }, ...silence);
  await sysranger({ SYSRANGER_HEARTBEAT: web.url }, 'once', 'site.rules', '--state-dir', box.state);

  // Root's state directory is fixed, so the command is made to believe that it is another user.
  const notRoot = { NODE_OPTIONS: `--require ${box.write('not-root.cjs', 'process.geteuid = () => 1000;')}` };
  const looksIn = async (env, folder) => (await sysranger({ ...notRoot, ...env }, 'history')).stderr.includes(folder);

  const onTerminal = ['-qec', `'${process.execPath}' '${COMMAND}' status --state-dir state`, '/dev/null'];
  const hasColour = async (env) =>
    (await run({ TERM: 'xterm', NO_COLOR: '', ...env }, 'script', ...onTerminal)).stdout.includes('\x1b[');
  const usuallyHasColour = await hasColour({});

  const effects = {
    SUDO_USER: added.actions[0]?.by === 'ann',
    SYSRANGER_HEARTBEAT: web.requests.length > 0,
    XDG_STATE_HOME: await looksIn({ XDG_STATE_HOME: box.path('xdg') }, box.path('xdg/sysranger')),
    HOME: await looksIn({ XDG_STATE_HOME: '', HOME: box.dir }, box.path('.local/state/sysranger')),
    NO_COLOR: usuallyHasColour && !(await hasColour({ NO_COLOR: '1' })),
    TERM: usuallyHasColour && !(await hasColour({ TERM: 'dumb' })),
  };
  return { variables: Object.keys(effects).filter((name) => effects[name]) };
}
