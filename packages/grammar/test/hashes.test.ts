import { expect, test } from 'vitest';
import { programOf } from '../../../test/support/rig.ts';
import { fullHash, hashesDiffer, programHash } from '../src/index.ts';

const RULES = `config { every(30s) repeat(1h) }
  Daemon(web) { exe(/usr/sbin/web) start(/usr/sbin/web -d) stop(/usr/sbin/web -k) as(www) dir(/srv) env(KEY=secret1) }
  Service(site) { at(https://www1/health?token=secret2) timeout(5s) content(ok) header(Key: secret3) login(ann, env:A) }
  Service(cache) { at(cache1:6379) send(AUTH secret4) expect(OK) }
  Collector(gauge) { command(/opt/a/gauge --fast) format(json) }
  Ruleset(levels) collector(gauge) every(10s) { Rule { log } }
  Ruleset(sites) collector(service) { Rule { name(site, cache) down log } }`;

function edited(from, to) {
  expect(RULES).toContain(from);
  return programOf(RULES.replace(from, to));
}
const original = programOf(RULES);

test.each([
  ['every(30s)', 'every(20s)'],
  ['every(10s)', 'every(5s)'],
  ['web -d', 'web -D'],
  ['web -k', 'web -K'],
  ['as(www)', 'as(root)'],
  ['dir(/srv)', 'dir(/var)'],
  ['env(KEY=', 'env(OTHER='],
  ['https://www1', 'https://www2'],
  ['/health', '/ready'],
  ['timeout(5s)', 'timeout(9s)'],
  ['content(ok)', 'content(fine)'],
  ['content(ok)', 'content(ok) insecure'],
  ['env:A', 'env:B'],
  ['6379', '6380'],
  ['expect(OK)', 'expect(PONG)'],
  ['--fast', '--slow'],
  ['a/gauge', 'a/meter'],
  ['format(json)', 'format(nagios)'],
])('changing %s to %s is a difference, though not to an earlier release', (from, to) => {
  const other = edited(from, to);
  expect(hashesDiffer(fullHash(other), fullHash(original))).toBe(true);
  expect(hashesDiffer(fullHash(other), programHash(original))).toBe(false);
});

test.each([1, 2, 3, 4])('a guess at secret %d cannot be tested against the digest', (n) => {
  expect(fullHash(edited(`secret${n}`, 'guess'))).toBe(fullHash(original));
});

test.each([
  ['repeat(1h)', 'repeat(2h)'],
  ['timeout(5s) content(ok)', 'content(ok) timeout(5s)'],
  ['/opt/a/gauge', './gauge'],
])('%s is the same as %s', (from, to) => {
  expect(fullHash(edited(from, to))).toBe(fullHash(original));
});

test('other rules differ to any release', () => {
  const other = edited('down log', 'up log');
  expect(hashesDiffer(programHash(other), fullHash(original))).toBe(true);
});

test('the digest is the one that running services compare theirs with', () => {
  expect(fullHash(original)).toBe('4f9b24058392_f6ca0e50');
});
