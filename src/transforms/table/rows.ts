import { Problem } from '../../core/problem.js';
import type { JsonValue } from '../../json/value.js';
import { jsonBytes } from '../../json/write.js';
import type { Batch, StoredRecord, TopicKind } from '../../log/log.js';
import { logger } from '../../telemetry/logger.js';
import type { Field } from '../field.js';
import { isDelete } from '../step.js';
import { Opened } from '../stored.js';
import type { FlowRecord } from '../transform.js';
import { matchText } from '../values.js';
import type { IndexFile } from './file.js';

export const MIGRATIONS = [
  `CREATE TABLE partners (key BLOB NOT NULL UNIQUE, match TEXT NOT NULL, value BLOB NOT NULL);
   CREATE INDEX partners_by_match ON partners (match);
   CREATE TABLE changes (match TEXT, partition INTEGER, at INTEGER NOT NULL, PRIMARY KEY (match, partition)) WITHOUT ROWID;
   CREATE INDEX changes_in_order ON changes (partition, at);`,
];

export interface TableShape {
  topic: string;
  /** The field that partners are found by. */
  on: Field;
  /** The part of a partner to keep. */
  pick: (value: JsonValue) => JsonValue;
  /** Whether to remember where in the log each match last changed. */
  tracksChanges: boolean;
}

/** The text that pairs a record with its partner, from its value or else its key. It is well-formed JSON, for SQLite. */
export function matchOf(field: Field, { key, value }: FlowRecord): string | undefined {
  const text = matchText(field.get(value) ?? field.get(key));
  return text === undefined ? undefined : JSON.stringify(text);
}

function partnerIn(record: StoredRecord, shape: TableShape, kind?: TopicKind): { match: string; value: Buffer } | void {
  try {
    const { flow } = new Opened(record, kind);
    const match = matchOf(shape.on, flow);
    if (match !== undefined && !isDelete(flow)) return { match, value: jsonBytes(shape.pick(flow.value)) };
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const { topic, partition, offset } = record;
    logger.warn(`A record of ${topic} cannot be looked up. ${error.message}`, { topic, partition, offset });
  }
}

/** Keeps each key's last record. Records with no key replace one another by their match. */
export function indexBatch(file: IndexFile, { partition, records }: Batch, shape: TableShape, kind?: TopicKind): void {
  const changed = (match: string, { offset }: StoredRecord): void => {
    if (shape.tracksChanges) file.sql('REPLACE INTO changes VALUES (?, ?, ?)').run(match, partition, offset);
  };
  file.advance(String(partition), records.at(-1)!.offset + 1, (position) => {
    for (const record of records.filter(({ offset }) => offset >= position)) {
      const partner = partnerIn(record, shape, kind);
      const key = Buffer.concat(record.key ? [Buffer.from('k'), record.key] : [Buffer.from(partner?.match ?? '-')]);
      const [old] = file.sql('DELETE FROM partners WHERE key = ? RETURNING match').all(key) as { match: string }[];
      if (old) changed(old.match, record);
      if (!partner) continue;
      file.sql('INSERT INTO partners VALUES (?, ?, ?)').run(key, partner.match, partner.value);
      changed(partner.match, record);
    }
  });
}
