import { Kernel } from '../../kernel/kernel.ts';

export { createHash, createHmac } from 'node:crypto';

export function randomBytes(length: number): Buffer {
  return Buffer.from(Array.from({ length }, () => Kernel.running.random.integer(0, 255)));
}

export const randomUUID = (): string => randomBytes(16).toString('hex');
