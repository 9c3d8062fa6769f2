import { expect, test } from 'vitest';
import { apiOf } from '../src/api.ts';

const block = { id: 'backups', reason: 'the Silence block on line 3 of site.rules', block: { line: 3 } };
const api = apiOf({
  addSilence: async (request) => request,
  endSilence: async () => false,
  status: async () => ({ silences: [block] }),
});
const post = (body) => api.request('/silences', { method: 'POST', body: JSON.stringify({ reason: 'work', ...body }) });

test('a silence may be for options, for repairs and for later', async () => {
  const response = await post({ options: ['Rack = a'], repairsOnly: true, from: '2999-01-01T00:00Z', for: '2h' });
  expect(await response.json()).toMatchObject({
    options: ['rack=a'],
    repairsOnly: true,
    from: Date.parse('2999-01-01T00:00Z'),
    until: Date.parse('2999-01-01T02:00Z'),
  });
});

test.each([
  [{ options: 'rack=a' }, 'must be a list'],
  [{ options: ['=a'] }, 'must be a list'],
  [{ options: ['rack='] }, 'must be a list'],
  [{ options: [], repairsOnly: true }, 'say what to silence'],
  [{ all: true, repairsOnly: 'yes' }, 'true or false'],
  [{ all: true, from: '2020-01-01' }, 'has passed already'],
  [{ all: true, from: '22' }, 'is not one'],
])('%j is refused', async (body, message) => {
  const response = await post(body);
  expect([response.status, await response.text()]).toEqual([400, expect.stringContaining(message)]);
});

test('a block cannot be ended, and the answer says where it is', async () => {
  const response = await api.request('/silences/backups', { method: 'DELETE' });
  expect([response.status, await response.text()]).toEqual([409, expect.stringContaining('line 3 of site.rules')]);
});
