import { expect, test } from 'vitest';
import { csvLine } from '../src/csv.ts';

test.each([
  [['a', 1, -2.5, true, null, ''], 'a,1,-2.5,true,,""'],
  [['a,"b"'], '"a,""b"""'],
  [['=1+1', '+1', '-bash', '@SUM(A1)'], "'=1+1,'+1,'-bash,'@SUM(A1)"],
  [[' =1+1'], "' =1+1"],
  [['a;=1+1'], `"a;'=1+1"`],
])('%j is written as %s', (values, line) => expect(csvLine(values)).toBe(line));

test('a line break or a tab cannot begin a new cell', () => expect(csvLine(['a\n=1\r=2\t=3'])).not.toMatch(/[\n\r\t]/));
