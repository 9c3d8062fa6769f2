import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';

const RULES = `config { optsfile(OPTIONS) }
Ruleset(hogs) collector(process) {
  Rule { name("café au lait") cpu(gt, 50) mail(WARN, $user) }
}
Ruleset(machine) collector(system) {
  Rule { option(batch) option(site=côte d.azur) not option(old) test(test "a b" = "a b") log }
}
Message WARN <<EOF
Subject: déjà vu
Stop $name
EOF
`;
const OPTIONS = 'batch\nold\nnoold\nsite = "côte d-azur"\n';
const PATROL = 'PC <usage=batch> café.* 40 nice(8),mail($user,SLOWED)\n   90 kill,log\nCC .* "check it" 0 log\n';
const RECORDING =
  '{"at": "2026-01-05T10:00:00Z", "host": "h", "collector": "process", "instances": [{"pid": 7, "name": "café au lait", "user": "ann", "cpu": 60}]}\n';

const KEYWORDS =
  /\b(config|Ruleset|collector|Rule|name|cpu|gt|mail|option|batch|noold|old|log|not|nice|kill|host|instances|pid|process|PC|Message|WARN|user)\b/g;
const flipped = (word) => (word === word.toUpperCase() ? word.toLowerCase() : word.toUpperCase());

const savings = {
  'with a byte-order mark and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'as UTF-16, little-endian': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'as UTF-16, big-endian and unmarked': (text) => Buffer.from(text, 'utf16le').swap16(),
  'as Windows-1252 with CR and curly quotes': (text) =>
    Buffer.from(text.replaceAll('\n', '\r').replace(/"(.*?)"/g, '\x93$1\x94'), 'latin1'),
  'with tabs, blank lines, trailing spaces and no last newline': (text) =>
    text.replace(/^ +/gm, '\t').replace(/^EOF/m, '  EOF').replaceAll('}\n', '} \n\n').trimEnd().concat('  '),
  'with no-break spaces': (text, kind) =>
    kind === 'recording' ? text.replace(/([:,]) /g, '$1\u00a0') : text.replaceAll(' ', '\u00a0'),
  'in another case': (text) => text.replace(KEYWORDS, flipped),
};

async function resultsOf(save) {
  const box = sandbox();
  box.rules(save(RULES.replace('OPTIONS', box.write('options', save(OPTIONS))), 'rules'));
  const runs = [
    box.sysranger('replay', box.write('r.jsonl', save(RECORDING, 'recording')), '--rules', 'site.rules', '--json'),
    box.once('--dry-run', '--host', 'h'),
    box.sysranger('import-patrol', box.write('patrol', save(PATROL))),
  ];
  const [replayed, live, imported] = await Promise.all(runs);
  return [
    replayed.actions.map(({ to, text }) => [to, text]),
    live.actions.map(({ instance }) => instance),
    imported.stdout.toLowerCase().match(/rule \{.*/g),
  ];
}

test.each(Object.keys(savings))(
  'rules, options, a recording and a Patrol file give the same when saved %s',
  async (how) => {
    expect(await resultsOf(savings[how])).toEqual([
      [[['ann'], 'Stop café au lait']],
      ['h'],
      [
        'rule { option(usage=batch) name(café.*) cpu(gt,90) kill log }',
        'rule { option(usage=batch) name(café.*) cpu(gt,40) nice(8) mail(slowed, $user) }',
        'rule { option(usage=batch) name(café.*) }',
        'rule { test(!check it) log continue }',
      ],
    ]);
  },
);
