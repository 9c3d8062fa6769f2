import type { BuiltIn } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { daemon } from './daemon.ts';
import { disk } from './disk.ts';
import { file } from './file.ts';
import { filesystem } from './filesystem.ts';
import { fleet } from './fleet.ts';
import { host } from './host.ts';
import { network } from './network.ts';
import { process } from './process.ts';
import { sensor } from './sensor.ts';
import { service } from './service.ts';
import { system } from './system.ts';
import { unit } from './unit.ts';
import { user } from './user.ts';

export const collectors: Record<BuiltIn, Collector> = {
  system,
  process,
  daemon,
  user,
  filesystem,
  file,
  service,
  host,
  unit,
  network,
  disk,
  sensor,
  fleet,
};
