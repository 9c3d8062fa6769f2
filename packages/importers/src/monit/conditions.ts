import { Untranslatable } from '../untranslatable.ts';
import { compare, compareField, readAmount, readTimeLimit, requirePercent, usedShare } from './amounts.ts';
import type { Check, CheckType, Condition } from './check.ts';
import { NUMBER, type Statement } from './statement.ts';
import type { MonitFiles } from './tokens.ts';
import { duration, exactGlob, exactPattern, literalArgument, searchPattern, wholePattern } from './write.ts';

// See "SERVICE TESTS" in monit(1). Each reader returns undefined if the statement is not about its kind of thing.

/** A condition, without the selection of its instance. */
interface Found extends Omit<Condition, 'collector' | 'calls'> {
  test: string;
  /** The kind of check whose instance it tests, if that is not the check's own kind. */
  of?: CheckType;
}

type Reader = (statement: Statement, check: Check, files: MonitFiles) => Found | undefined;

const found = (label: string, test: string, event: string = label): Found => ({ label, test, event });
const resource = (label: string, test: string): Found => found(label, test, 'resource');
const change = (label: string, test: string, event?: string): Found => ({
  ...found(label, test, event),
  label: `${label}-changed`,
  isChange: true,
});

export const isDevice = (target: string): boolean => /^\/dev\/(?!shm\b)|^\/\/|^[^/]/.test(target);

/** The collector of a check's instance, and the calls that select it. */
function instanceOf(type: CheckType, { name, target }: Check): Pick<Condition, 'collector' | 'calls'> {
  if (type === 'process') return { collector: 'daemon', calls: [`name(${name})`] };
  if (type === 'file') return { collector: 'file', calls: [`name(${exactGlob(target)})`] };
  if (type === 'program') return { collector: name, calls: [] };
  if (type === 'system' || type === 'host') return { collector: 'system', calls: [] };
  const byDevice = type === 'filesystem' && isDevice(target);
  return {
    collector: type,
    calls: [byDevice ? `value(device, eq, ${exactPattern(target)})` : `name(${exactPattern(target)})`],
  };
}

function conditionOf({ test, of, ...rest }: Found, check: Check): Condition {
  const { collector, calls } = instanceOf(of ?? check.type, check);
  return { ...rest, collector, calls: [...calls, test] };
}

/** The test that Monit makes of every process, file and filesystem. Undefined if it cannot be made. */
export function existenceOf(check: Check, exists: boolean): Condition | undefined {
  const { type, target } = check;
  if (type !== 'process' && type !== 'file' && (type !== 'filesystem' || isDevice(target))) return undefined;
  const [there, gone] = type === 'process' ? ['number(gt, 0)', 'number(lt, 1)'] : ['exists', 'missing'];
  return conditionOf(exists ? found('exists', there, 'exist') : found('missing', gone, 'nonexist'), check);
}

/** The patterns of `content = "…"`, `match "…"` or `not match "…"`. A path names a file with one on each line. */
export function readLinePatterns(statement: Statement, files: MonitFiles): { patterns: string[]; isNegated: boolean } {
  const isNegated = Boolean(statement.take('not'));
  const saysContent = statement.require('content|match|matching', '"content"') === 'content';
  const isUnequal = saysContent && !statement.take('match|matching|=~') && statement.operator() === 'ne';
  const text = statement.value('a pattern');
  try {
    const patterns = text.startsWith('/')
      ? files.find(text, files.path).flatMap((path) => files.read(path).split(/\r?\n/))
      : [text];
    if (!patterns.some(Boolean)) throw new Error('it is empty');
    if (text.startsWith('/')) statement.differs('the patterns are copied, and their file is not read again');
    return { patterns: patterns.filter(Boolean), isNegated: isNegated || isUnequal };
  } catch {
    throw new Untranslatable(`no patterns could be read from ${text}`);
  }
}

const load: Reader = (statement) => {
  if (!statement.take('loadavg')) return undefined;
  // The parentheses of `loadavg (5min)` have gone by now.
  const minutes = statement.sees('1|5|15', `(?!then$|${NUMBER}$).*`) ? statement.number() : 1;
  statement.take('m|min');
  const measure = `loadavg${minutes === 1 ? '' : minutes}`;
  const isPerCore = statement.take('core');
  const amount = readAmount(statement);
  return resource(
    measure,
    isPerCore ? `ratio(${measure}, numcpus, ${amount.operator}, ${amount.text})` : compare(measure, amount),
  );
};

const CPU_STATES = { usercpu: 'us|usr|user', systemcpu: 'sy|sys|system', iowait: 'wa|wait', steal: 'steal' };

const system: Reader = (statement) => {
  if (statement.take('cpu')) {
    const [field] = Object.entries(CPU_STATES).find(([, words]) => statement.take(words)) ?? [];
    if (statement.sees('nice|hardirq|softirq|guest|guestnice'))
      throw new Untranslatable('this share of the CPU is not measured');
    const amount = readAmount(statement);
    return resource(field ?? 'cpu', field ? compareField(field, amount) : compare('cpu', amount));
  }
  if (statement.take('mem(ory)?')) {
    const amount = readAmount(statement);
    return resource('memory', compare(amount.unit === 'percent' ? 'mem' : 'size', amount));
  }
  if (statement.take('swap')) return resource('swap', compare('swap', requirePercent(readAmount(statement), 'swap')));
  if (statement.take('uptime')) return found('uptime', compare('uptime', readTimeLimit(statement)));
  if (!statement.take('filedescriptors')) return undefined;
  return resource('fds', compare('fds', requirePercent(readAmount(statement), "the host's file handles")));
};

const process: Reader = (statement) => {
  const changed = statement.take('changed', 'p?pid');
  if (changed) {
    statement.differs(`a new ${changed} is reported also after a restart that these rules made`);
    return change(changed, `changed(${changed})`);
  }
  if (statement.take('uptime')) return found('uptime', compare('age', readTimeLimit(statement)));
  if (statement.sees('failed', 'e?uid|gid|security'))
    throw new Untranslatable("a daemon's owner and label cannot be tested");
  const isTotal = Boolean(statement.take('total')) || statement.sees('total.+');
  const word = statement.take('(total)?(cpu|mem|memory)|child|children|threads?|filedescriptors')?.replace('total', '');
  if (!word && statement.sees('disk|read|write'))
    throw new Untranslatable("a daemon's reading and writing is not measured");
  if (!word) return undefined;
  const amount = readAmount(statement);
  // Monit tests none of these while the process is missing, and all of them are then 0.
  const test = (label: string, call: string): Found =>
    resource(label, amount.operator.startsWith('g') ? call : `number(gt, 0) ${call}`);
  if (word.startsWith('child')) return test('children', compare('number', { ...amount, text: `${amount.number + 1}` }));
  if (!isTotal) statement.differs("a daemon's CPU, memory, threads and descriptors include those of its children");
  if (word === 'cpu') {
    statement.differs('cpu is in per cent of one core, so a daemon that keeps two busy has 200');
    return test('cpu', compare('cpu', amount));
  }
  if (word.startsWith('thread')) return test('threads', compare('threads', amount));
  if (word.startsWith('mem'))
    return test(
      'memory',
      amount.unit === 'percent' ? `ratio(rss, memtotal, ${amount.operator}, ${amount.text}%)` : compare('rss', amount),
    );
  if (amount.unit === 'percent') throw new Untranslatable("a daemon's descriptors can be tested only by their number");
  return test('fds', compare('fds', amount));
};

const ownership: Reader = (statement) => {
  if (statement.take('changed', 'perm(ission)?')) return change('permission', 'changed(mode)');
  if (statement.take('failed', 'perm(ission)?'))
    return found('permission', `mode(!${statement.value('a mode').padStart(3, '0')})`);
  const id = statement.take('failed', 'uid|gid');
  return id
    ? found(id, `${id === 'uid' ? 'user' : 'group'}(${exactPattern(statement.value('a name'), true)})`)
    : undefined;
};

function readChecksum(statement: Statement, { target }: Check): Found | undefined {
  const verb = ['changed', 'failed'].find(
    (one) => statement.take(one, 'checksum') || statement.take(one, 'md5|sha1|sha256', 'checksum'),
  );
  if (!verb) return undefined;
  if (!statement.take('expect')) {
    if (verb === 'failed')
      statement.differs('a changed file is reported once, and its new content then counts as right');
    return change('checksum', 'changed exists');
  }
  const sum = statement.value('a checksum');
  const program = { 32: 'md5sum', 40: 'sha1sum', 64: 'sha256sum' }[sum.length];
  if (!program || /[^\da-f]/i.test(sum)) throw new Untranslatable('this is not a checksum');
  if (/[^\w./@+-]/.test(target)) throw new Untranslatable('the path cannot be given to a shell as it is');
  return found(
    'checksum',
    `exists not test(${literalArgument(`echo ${sum} ${target} | ${program} --check --status`)})`,
  );
}

const file: Reader = (statement, check, files) => {
  if (statement.sees('not', 'match|matching') || statement.sees('content|match|matching')) {
    const { patterns, isNegated } = readLinePatterns(statement, files);
    const all = [...patterns.map((one) => searchPattern(one, isNegated)), ...check.ignored];
    return { ...found('content', `match(${all.join(', ')})`), isChange: true };
  }
  const checksum = readChecksum(statement, check) ?? ownership(statement, check, files);
  if (checksum) return checksum;
  const isChange = statement.take('changed');
  if (statement.take('size'))
    return isChange ? change('size', 'changed(size)') : found('size', compare('size', readAmount(statement)));
  if (statement.sees('atime|ctime|access|change'))
    throw new Untranslatable('only the time of modification can be tested');
  if (statement.take('time(stamp)?'))
    statement.differs('a timestamp is the time of modification; a new owner or mode does not renew it');
  else if (!statement.take('mtime') && !statement.take('modif(y|ication)', 'time(stamp)?')) return undefined;
  return isChange
    ? change('timestamp', 'changed(modified)')
    : found('timestamp', compare('age', readTimeLimit(statement)));
};

const filesystem: Reader = (statement, check, files) => {
  if (statement.take('changed', 'fsflags?')) {
    statement.differs('of the flags of a mount, only read-only is watched');
    return change('flags', 'changed(readonly)', 'fsflag');
  }
  if (statement.sees('read|write|service|servicetime'))
    throw new Untranslatable('reading and writing are measured for each disk; use the disk collector');
  const word = statement.take('space|inodes?');
  if (!word) {
    const test = ownership(statement, check, files);
    return test && { ...test, of: 'file' };
  }
  const isFree = statement.take('free');
  const amount = readAmount(statement);
  const label = word === 'space' ? word : 'inodes';
  if (amount.unit !== 'percent')
    return resource(
      label,
      word === 'space'
        ? compare(isFree ? 'free' : 'size', amount)
        : compareField(isFree ? 'inodesfree' : 'inodesused', amount),
    );
  if (word === 'space')
    statement.differs("pct leaves out root's reserve, as df does, so it can be up to 5 points higher");
  return resource(label, compare(word === 'space' ? 'pct' : 'inodes', isFree ? usedShare(amount) : amount));
};

const program: Reader = (statement) => {
  if (statement.take('changed', 'status')) return change('status', 'changed(status)');
  if (statement.take('changed', 'content')) return change('content', 'changed(output)');
  if (statement.take('status')) return found('status', compareField('status', readAmount(statement)));
  if (!statement.take('content')) return undefined;
  const operator = statement.operator() === 'ne' ? 'ne' : 'eq';
  return found('content', `value(output, ${operator}, ${wholePattern(statement.value('a pattern'), '(?s)')})`);
};

const network: Reader = (statement) => {
  if (statement.take('failed', 'link') || statement.take('link', 'down')) return found('link', 'down or missing');
  if (statement.take('link', 'up')) return found('link', 'up');
  if (statement.take('changed', 'link')) return change('speed', 'changed(speed)');
  if (statement.take('saturation')) return found('saturation', compare('pct', readAmount(statement)));
  const isTotal = statement.take('total');
  const direction = statement.take('(up|down)load(ed)?')?.replace(/ed$/, '');
  if (!direction) return undefined;
  const amount = readAmount(statement);
  const way = direction === 'upload' ? 'out' : 'in';
  const isPackets = amount.unit === 'packets';
  const field = isPackets ? `packets${way}` : way === 'out' ? 'sent' : 'received';
  const event = `${isPackets ? 'packet' : 'byte'}${way}`;
  if (!isTotal) return found(direction, compareField(field, amount), event);
  const seconds = statement.seconds(statement.optionalNumber() ?? 1);
  statement.differs(
    'a total becomes the mean rate over its window, which is tested once it has been watched for that long',
  );
  const rate = Number((amount.bytes / seconds).toFixed(2));
  return found(`total-${direction}`, `average(${field}, ${duration(seconds)}, ${amount.operator}, ${rate})`, event);
};

const READERS: Record<CheckType, Reader[]> = {
  process: [load, process],
  system: [load, system],
  file: [file],
  filesystem: [filesystem],
  program: [program],
  network: [network],
  host: [],
};

/** Reads what follows `if`, other than a connection test. */
export function readCondition(statement: Statement, check: Check, files: MonitFiles): Condition {
  const isAbsence = statement.take('not', 'exists?') ?? statement.take('nonexists?');
  if (isAbsence || statement.take('exists?')) {
    const condition = existenceOf(check, !isAbsence);
    if (!condition) throw new Untranslatable('only a process, a file or a mount point can be tested for being there');
    return condition;
  }
  for (const read of READERS[check.type]) {
    const test = read(statement, check, files);
    if (test) return conditionOf(test, check);
  }
  statement.take('failed|changed');
  return statement.giveUp();
}
