import { setImmediate as yieldTurn } from 'node:timers/promises';
import { WEEK_MS } from '../core/time.js';
import type { Backend } from './backend.js';
import { raw, sql, type Sql } from './sql.js';

const OUTCOME_MS = 10 * 60_000;
const STEP = 500;

/** Deletes the rows that pass a test, a few at a time. `key` is the table's unique key. */
export async function deleteInSteps({ run }: Backend, table: string, key: Sql, test: Sql): Promise<void> {
  // The test stands twice because a commit may change a row between its being chosen and deleted.
  const step = sql`
    DELETE FROM ${raw(table)} WHERE (${key}) IN (SELECT ${key} FROM ${raw(table)} WHERE ${test} LIMIT ${STEP})
    AND (${test}) IS TRUE RETURNING 1 AS gone`;
  while ((await run(step)).length === STEP) await yieldTurn();
}

export async function pruneTables(backend: Backend, now: number, lettersBefore: number): Promise<void> {
  await deleteInSteps(backend, 'deliveries', sql`token`, sql`time <= ${now - WEEK_MS}`);
  await deleteInSteps(backend, 'outcomes', sql`request`, sql`time <= ${now - OUTCOME_MS}`);
  await deleteInSteps(backend, 'records', backend.dialect.rowId, sql`purge <= ${now}`);
  await deleteInSteps(backend, 'letters', sql`ref`, sql`time < ${lettersBefore}`);
}
