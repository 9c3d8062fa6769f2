import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { surveyCommands, surveyEnvironment } from '../released/commands.ts';
import { surveyExits } from '../released/exits.ts';
import { surveyDemo, surveyFleet } from '../released/fleet.ts';
import { surveyConsole, surveyNotices } from '../released/host.ts';
import { surveyLanguage, surveyWorkbench } from '../released/rules.ts';
import { succeed } from '../support/black-box.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

// A survey uses the built command as a user would, and returns lists of the names that it finds: flags, JSON keys,
// metrics and so on. released/VERSION.json has the lists of one release, and is never edited. A later build may add
// to them, but must keep every name. Nothing here imports from packages/.
//
// To record a new release: RECORD_RELEASE=VERSION npx vitest run test/compatibility/released.test.ts && npm run format

const SURVEYS = {
  commands: surveyCommands,
  environment: surveyEnvironment,
  exits: surveyExits,
  language: surveyLanguage,
  workbench: surveyWorkbench,
  notices: surveyNotices,
  console: surveyConsole,
  fleet: surveyFleet,
  demo: surveyDemo,
};

const RELEASED = `${ROOT}/test/released`;
const releases = readdirSync(RELEASED)
  .filter((file) => file.endsWith('.json'))
  .map((file) => ({ file, surveys: JSON.parse(readFileSync(`${RELEASED}/${file}`, 'utf8')) }));

/** A name may be followed by a detail, as in "line: number". One that was recorded without a detail allows any. */
const isKept = (name, found = []) => found.some((one) => one === name || one.startsWith(`${name}: `));

const results = {};

// The recorded names are included so that a survey cannot be dropped unnoticed.
const surveyNames = new Set([...Object.keys(SURVEYS), ...releases.flatMap(({ surveys }) => Object.keys(surveys))]);

test.each([...surveyNames])('the survey "%s" finds all that each release had', async (survey) => {
  const found = await SURVEYS[survey](sandbox());
  const empty = Object.keys(found).filter((list) => found[list].length === 0);
  const missing = releases.flatMap(({ file, surveys }) =>
    Object.entries(surveys[survey] ?? {}).flatMap(([list, names]) =>
      names.filter((name) => !isKept(name, found[list])).map((name) => `${file}, ${list}: ${name}`),
    ),
  );
  expect({ missing, empty }).toEqual({ missing: [], empty: [] });
  results[survey] = Object.fromEntries(
    Object.entries(found).map(([list, names]) => [list, [...new Set(names)].sort()]),
  );
});

test('every block, setting, route and kind of Test line of release 0.1.0 is still accepted', async () => {
  const { actions } = await succeed(sandbox(), 'test', '--json', `${RELEASED}/language.rules`);
  expect(actions.map(({ passed }) => passed)).toEqual([true, true, true]);
});

afterAll(() => {
  if (!process.env.RECORD_RELEASE) return;
  expect(Object.keys(results), 'a release is recorded only if every survey passes').toEqual(Object.keys(SURVEYS));
  writeFileSync(`${RELEASED}/${process.env.RECORD_RELEASE}.json`, `${JSON.stringify(results, null, 2)}\n`, {
    flag: 'wx',
  });
});
