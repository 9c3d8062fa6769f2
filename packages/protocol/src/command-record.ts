import { addressTo, type Command, type RepairCommand, splitAddress } from './commands.ts';

// Old agents must be able to read commands, so every kind travels in the record that was made for a repair.

/** A command as `command.avsc` has it. */
export interface CommandRecord extends RepairCommand {
  /** Set only for a `tell`. */
  text?: string | null;
}

/** The `place` of a reset and of a release. Only a reset has a `rule`. */
const OPERATOR_REQUEST = -1;
/** The `place` of a receipt. Its silences are in `key`, as JSON. */
const RECEIPT = -2;

/** `isBudgeted` follows the run in the id. An earlier agent ignores that part, and repeats it in its outcome. */
const BUDGETED = '@budgeted';

/** The id of a command, without what its record has added. */
export function plainCommandId(id: string): string {
  return id.endsWith(BUDGETED) ? id.slice(0, -BUDGETED.length).replace(/@$/, '') : id;
}

function withBudgetMark(command: RepairCommand): CommandRecord {
  const { id, run = '' } = splitAddress(command.id);
  return { ...command, id: `${id}@${run}${BUDGETED}` };
}

export function commandToRecord(command: Command): CommandRecord {
  const { host, mode } = command;
  const blank: CommandRecord = {
    id: '',
    host,
    rule: '',
    lineage: '',
    place: 0,
    at: 0,
    instance: '',
    key: '',
    name: null,
    uid: null,
    mode,
    resets: [],
  };
  switch (command.kind) {
    case undefined:
      return command.isBudgeted ? withBudgetMark(command) : command;
    case 'tell':
      return { ...blank, id: command.id, at: command.at, instance: command.user, text: command.text };
    case 'receipt': {
      const key = JSON.stringify([...command.silences]);
      return { ...blank, place: RECEIPT, id: addressTo('', command.run), at: command.at, key };
    }
    case 'reset':
      return { ...blank, place: OPERATOR_REQUEST, rule: command.rule, resets: command.resets };
    case 'release':
      return { ...blank, place: OPERATOR_REQUEST, instance: command.user, at: command.since };
  }
}

/** It throws if a receipt's silences are damaged. */
export function commandFromRecord(record: CommandRecord): Command {
  const { id, host, mode, place, rule, at, instance, key, resets, text } = record;
  if (place === RECEIPT)
    return { kind: 'receipt', host, mode, run: splitAddress(id).run, at, silences: new Map(JSON.parse(key)) };
  if (place === OPERATOR_REQUEST && rule) return { kind: 'reset', host, mode, rule, resets };
  if (place === OPERATOR_REQUEST) return { kind: 'release', host, mode, user: instance, since: at };
  if (text != null) return { kind: 'tell', id, host, mode, at, user: instance, text };
  return id.endsWith(BUDGETED) ? { ...record, id: plainCommandId(id), isBudgeted: true } : record;
}
