import type { Program } from '@sysranger/grammar';
import { MalformedMessage } from '@sysranger/protocol';
import { workerData } from 'piscina';
import { compile } from './compile.ts';
import { evaluate } from './evaluate.ts';
import { LastBuckets } from './last-buckets.ts';
import { type PackedTask, unpack } from './parts.ts';
import type { TaskResult } from './task.ts';

/**
 * A `MalformedMessage` is returned as a value, not thrown. An error loses its class when it leaves a thread, and the
 * pool would then take it for a crash and retry the task.
 */
export type WorkerAnswer = TaskResult | { malformed: string };

const program = compile(workerData as Program);
const last = new LastBuckets();

export default function work(task: PackedTask): WorkerAnswer {
  try {
    return evaluate(program, unpack(task), last);
  } catch (error) {
    if (error instanceof MalformedMessage) return { malformed: error.message };
    throw error;
  }
}

/** A task that does nothing. Its answer shows that the worker has started. */
export function ready(): void {}
