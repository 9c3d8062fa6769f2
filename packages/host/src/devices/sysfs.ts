import { readdirSync, readFileSync } from 'node:fs';

// A file of /proc or /sys can be missing, or refuse to be read, whenever its device or driver is not there.

export function textAt(path: string): string | null {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return null;
  }
}

export function toNumber(text: string | null | undefined): number | null {
  return text && Number.isFinite(Number(text)) ? Number(text) : null;
}

export function numberAt(path: string): number | null {
  return toNumber(textAt(path));
}

export function namesAt(folder: string): string[] {
  try {
    return readdirSync(folder).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  } catch {
    return [];
  }
}
