export { compileTest } from './checks/index.ts';
export { compileProtect } from './compile.ts';
export { forgetHost } from './episode-store.ts';
export { Evaluator, type EvaluatorOptions } from './evaluator.ts';
export { isStoredMemory, memoryKey, type StoredMemory } from './memory.ts';
export { compileRecheck } from './recheck.ts';
export type { TaskResult } from './task.ts';
export type { RuleTrace, Trace } from './trace.ts';
