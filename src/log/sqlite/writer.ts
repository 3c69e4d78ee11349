import { logger } from '../../telemetry/logger.js';
import type { LogRecord } from '../log.js';
import { diskProblem, type LogFile, type TopicRow } from './file.js';
import { RECORD_ID } from './schema.js';

/** A commit holds up the event loop, so a burst is cut into several. One write is never cut. */
const COMMIT_BYTES = 4 * 1024 * 1024;
/** After a failure, the disk counts as unwritable for this long, so that traffic comes back to try it again. */
const DISTRUST_MS = 5000;

export interface Write {
  /** Their topics must be registered. */
  records: readonly LogRecord[];
  sizes: readonly number[];
  /** Called once the records are fsynced, or with the reason why none is stored. */
  done(error?: Error): void;
}

/** Stores everything that arrives in one turn of the event loop with one commit, and so one fsync. */
export class GroupWriter {
  private readonly queue: Write[] = [];
  private scheduled: NodeJS.Immediate | undefined;
  private failedAt = 0;

  constructor(
    private readonly file: LogFile,
    private readonly role: 'log' | 'spool',
  ) {}

  get healthy(): boolean {
    return Date.now() - this.failedAt > DISTRUST_MS;
  }

  write(write: Write): void {
    this.queue.push(write);
    this.scheduled ??= setImmediate(this.commitSome);
  }

  flush(): void {
    while (this.queue.length > 0) this.commitSome();
  }

  private readonly commitSome = (): void => {
    let count = 0;
    for (let bytes = 0; count < this.queue.length && bytes < COMMIT_BYTES; count++) {
      for (const size of this.queue[count]!.sizes) bytes += size;
    }
    const writes = this.queue.splice(0, count);
    clearImmediate(this.scheduled);
    this.scheduled = this.queue.length > 0 ? setImmediate(this.commitSome) : undefined;
    const error = this.commit(writes);
    for (const write of writes) write.done(error);
  };

  private commit(writes: Write[]): Error | undefined {
    try {
      this.file.change(() => this.insert(writes));
      this.failedAt = 0;
    } catch (error) {
      const problem = diskProblem(error);
      if (this.healthy) logger.error(problem.message);
      this.failedAt = Date.now();
      return problem;
    }
  }

  private insert(writes: Write[]): Iterable<string> {
    const { file } = this;
    const insert = file.sql(`INSERT INTO records VALUES (${RECORD_ID}, ?, ?, ?, ?, ?, ?)`);
    const topics = new Map<string, TopicRow>();
    const now = Date.now();
    for (const { records, sizes } of writes) {
      records.forEach(({ topic: name, partition, key, headers, value }, index) => {
        let topic = topics.get(name);
        if (!topic) topics.set(name, (topic = file.current(name)!));
        // The embedded log's only partition says nothing of where a record belongs in Kafka.
        const wanted = this.role === 'spool' ? partition : undefined;
        insert.run(
          topic.id,
          topic.next++,
          now,
          sizes[index]!,
          wanted ?? null,
          blob(key),
          JSON.stringify(headers),
          blob(value),
        );
        topic.records++;
        topic.bytes += sizes[index]!;
      });
    }
    const update = file.sql('UPDATE topics SET next = ?, primary_end = ?, records = ?, bytes = ? WHERE id = ?');
    for (const { id, next, primaryEnd, records, bytes } of topics.values()) {
      update.run(next, this.role === 'log' ? next : primaryEnd, records, bytes, id);
    }
    return topics.keys();
  }
}

/** An empty Buffer may have no memory behind it, and SQLite would then store a null: a tombstone. */
const EMPTY = Buffer.from(new ArrayBuffer(1), 0, 0);
const blob = (bytes: Buffer | null): Buffer | null => (bytes?.length === 0 ? EMPTY : bytes);
