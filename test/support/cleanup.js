import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const cleanups = [];

/** Runs `cleanup` when the whole run ends, last registered first. */
export function atEnd(cleanup) {
  cleanups.push(cleanup);
}

export async function runCleanups() {
  while (cleanups.length > 0) await cleanups.pop()();
}

/** For a process that cannot wait: each cleanup gets as far as sending its signal or removing its files. */
export function startCleanups() {
  for (const cleanup of cleanups.splice(0).reverse()) (async () => cleanup())().catch(() => undefined);
}

export function tempDir() {
  const path = mkdtempSync(join(tmpdir(), 'hookgate-'));
  atEnd(() => rmSync(path, { recursive: true, force: true, maxRetries: 3 }));
  return path;
}
