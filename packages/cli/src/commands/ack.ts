import { asSelectable, compileSelector, describeInstance, type Selector } from '@sysranger/actions';
import { InputError, jsonLine, printable, UsageError } from '@sysranger/protocol';
import { openOverview } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { print, terminal } from '../terminal.ts';
import { whoAmI } from '../who-am-i.ts';

interface Options extends Omit<CommonOptions, 'host'>, Selector {
  all?: boolean;
  reason?: string;
  undo?: boolean;
}

export async function ack(ids: string[], options: Options): Promise<number> {
  const { host, rule, instance, all, reason = '', undo } = options;
  if (ids.length === 0 && !host && !rule && !instance && !all)
    throw new UsageError('say which alerts: by their ids, with --host, --rule or --instance, or else --all');
  const { overview } = await openOverview(options, 'write', terminal);
  const { alerts } = await overview.status();
  const unknown = ids.find((id) => alerts.filter((alert) => alert.id.startsWith(id)).length !== 1);
  if (unknown !== undefined)
    throw new InputError(`"${unknown}" is not the id of one open alert; "sysranger status" lists them`);
  const selects = compileSelector(options);
  const wanted = alerts.filter(
    (alert) => selects(asSelectable(alert)) && (ids.length === 0 || ids.some((id) => alert.id.startsWith(id))),
  );
  if (wanted.length === 0) throw new InputError('no open alert matches; "sysranger status" lists them');

  const signature = { by: whoAmI(), reason };
  const changed = await overview.acknowledge(
    wanted.map(({ id }) => id),
    undo ? null : signature,
    signature,
  );
  const effect = undo ? 'its notices go out again' : 'its notices are held until it closes, and repairs go on';
  print(
    changed.map((alert) =>
      options.json
        ? jsonLine(alert)
        : printable(
            `${alert.host} ${alert.rule}: ${describeInstance(alert.collector, alert.instance, alert.name)}: ${effect}`,
          ),
    ),
  );
  return 0;
}
