import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, Problem, SetupError } from '../../core/problem.js';
import { inTransaction, openDatabase, type Database } from '../../core/sqlite.js';
import type { Backend, BackendSettings } from '../backend.js';
import type { Path } from '../query/condition.js';
import type { Sql } from '../sql.js';
import { dialect } from './dialect.js';
import { defineIndexKey } from './functions.js';
import { MIGRATIONS, syncIndexes } from './schema.js';
import { Searchers } from './searchers.js';
import { rendered, statementRunner } from './statements.js';
import { Writer } from './writer.js';

/** Rare checkpoints write a much-changed index page once, not once for each commit. */
const TUNING = 'PRAGMA cache_size = -16384; PRAGMA wal_autocheckpoint = 12000; PRAGMA temp_store = MEMORY';

function open(dataDir: string, path: string, indexes: Path[]): Database {
  let db: Database | undefined;
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    // Commits are not fsynced: one that a power cut undoes takes its offset along, and is applied again from the log.
    db = openDatabase(path, MIGRATIONS, { durable: false });
    defineIndexKey(db);
    syncIndexes(db, indexes);
    db.exec(TUNING);
    return db;
  } catch (error) {
    db?.close();
    throw error instanceof SetupError ? error : new SetupError(`Cannot open ${path}: ${messageOf(error)}.`);
  }
}

/** A full or failing disk is the store being away. */
function attempt<T>(work: () => T): Promise<T> {
  try {
    return Promise.resolve(work());
  } catch (cause) {
    return Promise.reject(new Problem('unavailable', `The store failed: ${messageOf(cause)}.`, { cause }));
  }
}

export function openSqlite(dataDir: string, { indexes, searchTimeoutMs }: BackendSettings): Backend {
  const path = join(dataDir, 'store.db');
  const db = open(dataDir, path, indexes);
  const run = statementRunner(db);
  const writer = new Writer(db);
  const searchers = new Searchers(path);

  return {
    shared: false,
    id: (db.prepare('SELECT id FROM store').get() as { id: string }).id,
    dialect,
    run<T>(statement: Sql): Promise<T[]> {
      const { text, values } = rendered(statement);
      return attempt(() => run(text, values) as T[]);
    },
    load: (topic, slots, deliveries) => attempt(() => writer.load(topic, slots, deliveries)),
    commit: (commit) => attempt(() => writer.commit(commit)),
    searching: (work) => searchers.search(searchTimeoutMs, work),
    betweenCommits: (statements) => attempt(() => inTransaction(db, () => db.exec(statements.join(';')))),
    emptying: (tables) => tables.map((table) => `DELETE FROM ${table}`),
    async close(): Promise<void> {
      await searchers.close();
      if (db.isOpen) db.close();
    },
  };
}
