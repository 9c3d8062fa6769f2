import type { Batch, Firing, Heading, Instance } from '@sysranger/protocol';
import type { FleetStrikes } from './fleet-strikes.ts';
import type { EvaluatedAt } from './memory.ts';
import type { Contender } from './ranking.ts';
import type { Conduct, Strikes } from './strikes.ts';
import type { Trace } from './trace.ts';

// What a worker is given, and what it returns.

/** Extra detail to collect for an explanation or a replay. It does not change any result. */
export interface Watch {
  /** The keys of the instances to trace. */
  traced?: string[];
  exemptions?: boolean;
}

/** Some buckets of a snapshot, with their memory. */
export interface Task {
  heading: Heading;
  /** The version of the schema that the instances were encoded with. */
  version?: number;
  watch?: Watch;
  strikes?: Strikes;
  fleetStrikes?: FleetStrikes;
  /** See `Subject.clockShift`. */
  clockShift?: number;
  /** By rule: the key of the instance that its `largest` chose in the previous snapshot. */
  chosen?: Record<string, string>;
  /** Instances are Avro bytes, or plain objects when they are evaluated in the thread that read them. */
  buckets: { index: number; instances: Uint8Array | Instance[]; memory: string | undefined }[];
  /** When the buckets were last evaluated, which is part of their memory. */
  evaluatedAt?: EvaluatedAt;
}

export interface TaskResult {
  firings: Firing[];
  /** The rules that neither fired nor showed that all is well, each with an instance's key. Their alerts stay open. */
  undecided: [rule: string, key: string][];
  /** The rules whose fault is still there, but which an exemption now keeps from firing. */
  unwatched: [rule: string, key: string][];
  /** By bucket index: the new memory as JSON text. Buckets with nothing to remember are left out. */
  memory: Record<number, string>;
  conduct: Conduct;
  /** By rule: the best few instances that reached its `largest`. */
  contenders: Record<string, Contender[]>;
  traces: Trace[];
  /** The rules that succeeded without an action, each with an instance's key. */
  exempted: [rule: string, key: string][];
}

/** A batch whose instances are either Avro bytes or plain objects. */
export type InputBatch = Omit<Batch, 'buckets'> & { buckets: Omit<Task['buckets'][number], 'memory'>[] };
