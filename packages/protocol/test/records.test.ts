import { describe, expect, test } from 'vitest';
import { avroType } from '../src/avro.ts';
import { formats } from '../src/codec.ts';
import { commandToRecord } from '../src/command-record.ts';
import { decode, encode, MalformedMessage } from '../src/index.ts';

/** The bytes of a plain record of the topic's schema, as an earlier release writes them. */
function bytesOf(topic, record) {
  const { kind, schema, named } = formats[topic];
  return Buffer.concat([Buffer.of(kind, 1), avroType(schema, named, 1).toBuffer(record)]);
}

function expectBothWays(topic, message, record) {
  const bytes = bytesOf(topic, record);
  expect(encode(topic, message)).toEqual(bytes);
  expect(decode(topic, bytes)).toEqual(message);
}

describe('a command travels in the record that earlier releases read and write', () => {
  const to = { host: 'www1', mode: 'live' };
  const blank = {
    ...to,
    id: '',
    rule: '',
    lineage: '',
    place: 0,
    at: 0,
    instance: '',
    key: '',
    name: null,
    uid: null,
    resets: [],
    text: null,
  };
  const repair = { ...blank, id: 'c@run', rule: 'r', lineage: 'l', place: 2, at: 5, instance: '7', key: 'k', uid: 0 };
  const silence = { host: 'www.*', from: 0, until: 60_000, reason: 'work', by: 'ann' };

  test.each([
    ['a repair', repair, repair],
    [
      'a tell',
      { kind: 'tell', ...to, id: 'm', at: 5, user: 'ann', text: 'hello' },
      { ...blank, id: 'm', at: 5, instance: 'ann', text: 'hello' },
    ],
    [
      'a tell with no text',
      { kind: 'tell', ...to, id: 'm', at: 5, user: 'ann', text: '' },
      { ...blank, id: 'm', at: 5, instance: 'ann', text: '' },
    ],
    [
      'a receipt',
      { kind: 'receipt', ...to, run: 'abc-r', at: 5, silences: new Map([['s1', silence]]) },
      {
        ...blank,
        id: '@abc-r',
        place: -2,
        at: 5,
        key: '[["s1",{"host":"www.*","from":0,"until":60000,"reason":"work","by":"ann"}]]',
      },
    ],
    [
      'a reset',
      { kind: 'reset', ...to, rule: 'r', resets: ['x', 'y'] },
      { ...blank, place: -1, rule: 'r', resets: ['x', 'y'] },
    ],
    ['a release', { kind: 'release', ...to, user: 'ann', since: 5 }, { ...blank, place: -1, instance: 'ann', at: 5 }],
  ])('%s', (_, command, record) => expectBothWays('commands', command, record));

  test.each(['', '[', '{}', '[1]'])('a receipt whose silences are %j is refused', (key) =>
    expect(() => decode('commands', bytesOf('commands', { ...blank, place: -2, key }))).toThrow(MalformedMessage),
  );
});

test('the time of a repair follows the detail of its outcome', () => {
  const outcome = { id: 'c', host: 'www1', result: 'done' };
  expectBothWays(
    'outcomes',
    { ...outcome, detail: 'restarted', madeAt: 1000 },
    { ...outcome, detail: 'restarted (made at 1970-01-01T00:00:01.000Z)' },
  );
});

test("a progress report travels as an outcome whose id is no command's", () =>
  expectBothWays(
    'outcomes',
    { kind: 'progress', id: 'c@run', host: 'www1' },
    { id: 'c@run is in progress', host: 'www1', result: 'repeat', detail: '' },
  ));

test("a service's event travels as the end of a trouble", () =>
  expectBothWays(
    'troubles',
    { host: 'www1', event: { at: 5, action: 'stop', text: 'stopped' } },
    { host: 'www1', topic: '{"version":1,"event":{"at":5,"action":"stop","text":"stopped"}}', text: '' },
  ));

test.each(['abc@run-r', 'abc'])(
  'the mark of a budget travels in the id %s, and an earlier agent can answer it',
  (id) => {
    const fields = {
      host: 'a',
      rule: 'r/x',
      lineage: 'l',
      place: 0,
      at: 1,
      instance: 'i',
      key: 'i',
      name: null,
      uid: null,
    };
    const command = { ...fields, id, mode: 'live', resets: [], isBudgeted: true };
    expect(decode('commands', encode('commands', command))).toMatchObject(command);

    const sent = commandToRecord(command).id;
    expect(sent.split('@').slice(0, 2).filter(Boolean)).toEqual(id.split('@'));
    expect(decode('outcomes', encode('outcomes', { id: sent, host: 'a', result: 'done', detail: '' })).id).toBe(id);
  },
);
