import { errorText } from '@sysranger/protocol';
import { argument, checkCount } from '../catalogue/arguments.ts';
import { Mistake, type Report } from './diagnostics.ts';
import { parseInto } from './parse-file.ts';
import { readStockInclude, STOCK_PREFIX, withoutOverriddenStock } from './stock.ts';
import type { Call, FileSyntax } from './syntax.ts';

const MAX_FILES = 1000;

/** Access to the files that a rules file includes. The messages of the errors that it throws are shown to the user. */
export interface RulesFiles {
  /** The path of the main file. */
  path: string;
  /** The files that a path or glob, written in the file `from`, stands for. */
  find(pattern: string, from: string): string[];
  /** Returns an id that is the same for all paths to one file. */
  identify(path: string): string;
  read(path: string): string;
}

/** Parses a rules file and all that it includes, as though each stood in the place of its Include. */
export function parseWithIncludes(main: string, report: Report, files?: RulesFiles): FileSyntax {
  const syntax: FileSyntax = {
    configs: [],
    contacts: [],
    collectors: [],
    daemons: [],
    services: [],
    silences: [],
    protects: [],
    rulesets: [],
    messages: [],
    tests: [],
  };
  const done = new Set<string>();

  function include(call: Call, chain: string[]): void {
    if (call.args[0]?.text.startsWith(STOCK_PREFIX)) {
      for (const [name, text] of readStockInclude(call)) {
        if (done.has(name)) continue;
        done.add(name);
        parse(text, [...chain, name]);
      }
      return;
    }
    checkCount(call, { usage: 'Include(path)', takes: [1, 1] });
    const given = argument(call);
    const attempt = <T>(what: string, work: (all: RulesFiles) => T): T => {
      try {
        if (!files) throw new Error('these rules are not in a file');
        return work(files);
      } catch (error) {
        throw new Mistake(
          given,
          `cannot include ${what}: ${errorText(error)}`,
          'A relative path is taken from the directory of this file.',
        );
      }
    };
    for (const path of attempt(given.text, (all) => all.find(given.text, chain.at(-1) ?? ''))) {
      report.attempt(() => {
        const [identity = '', ...above] = attempt(path, (all) => [path, ...chain].map(all.identify));
        if (above.includes(identity))
          throw new Mistake(
            given,
            `this makes a cycle: ${[...chain.slice(above.indexOf(identity)), path].join(' includes ')}`,
            'Remove one of these Includes.',
          );
        if (done.size === MAX_FILES)
          throw new Mistake(given, `more than ${MAX_FILES} files are included`, 'Join some of them.');
        // A file that is reached twice counts once.
        if (!done.has(identity)) {
          done.add(identity);
          const text = attempt(path, (all) => all.read(path));
          parse(text, [...chain, path]);
        }
      });
    }
  }

  function parse(text: string, chain: string[]): void {
    const source = report.addSource(text, chain.at(-1));
    parseInto(syntax, source, report, (call) => call.broken || report.attempt(() => include(call, chain)));
  }

  parse(main, files ? [files.path] : []);
  return withoutOverriddenStock(syntax, report);
}
