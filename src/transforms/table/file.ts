import { hash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../../config/config.js';
import { inTransaction, openDatabase, type Database, type Statement } from '../../core/sqlite.js';

const POSITIONS = 'CREATE TABLE positions (source TEXT PRIMARY KEY, next INTEGER NOT NULL) WITHOUT ROWID;';

/** An index of the log on disk. It can be deleted while Hookgate is stopped, and is then built again. */
export class IndexFile {
  private readonly db: Database;
  private readonly statements = new Map<string, Statement>();

  /** `identity` is all that decides the content, the log's id included: a change in it starts a new file. */
  constructor({ dataDir }: Config, identity: unknown[], [first, ...later]: readonly string[]) {
    const dir = join(dataDir, 'tables');
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    const name = hash('sha256', JSON.stringify(identity)).slice(0, 24);
    this.db = openDatabase(join(dir, `${name}.db`), [POSITIONS + first, ...later], { durable: false });
  }

  sql(text: string): Statement {
    if (!this.statements.has(text)) this.statements.set(text, this.db.prepare(text));
    return this.statements.get(text)!;
  }

  /** The offset up to which a partition is indexed. */
  position(source: string): number {
    const row = this.sql('SELECT next FROM positions WHERE source = ?').get(source) as { next: number } | undefined;
    return row?.next ?? 0;
  }

  /** Runs `work` on the position so far, and moves that to `next` in the same transaction. It never moves back. */
  advance(source: string, next: number, work?: (position: number) => void): void {
    inTransaction(this.db, () => {
      const position = this.position(source);
      work?.(position);
      if (next > position) this.sql('REPLACE INTO positions VALUES (?, ?)').run(source, next);
    });
  }

  close(): void {
    this.db.close();
  }
}
