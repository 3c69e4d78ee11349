import { Problem } from '../../core/problem.js';
import { logger } from '../../telemetry/logger.js';
import { collectedGauge, counter } from '../../telemetry/metrics.js';
import { HEADER } from '../headers.js';
import type { LogRecord, LogStatus } from '../log.js';
import { diskProblem, type LogFile, type TopicRow } from '../sqlite/file.js';
import { OFFSET, RECORD_ID } from '../sqlite/schema.js';
import { GroupWriter } from '../sqlite/writer.js';

/** No less than what the origin header adds to a record. */
const ORIGIN_BYTES = 72;

const GAUGES: [name: string, help: string, field: keyof Depth][] = [
  ['spool_records', 'Records on disk that wait for Kafka.', 'records'],
  ['spool_bytes', 'The size of the records that wait for Kafka.', 'bytes'],
  ['spool_oldest_age_seconds', 'How long the oldest spooled record has waited.', 'oldestAgeSeconds'],
];
const spooled = counter('spooled_records_total', 'Records written to the spool.');
const forwarded = counter('spool_forwarded_records_total', 'Records that have left the spool.');

type Depth = NonNullable<LogStatus['spool']>;

export interface Spooled {
  record: LogRecord;
  bytes: number;
  offset: number;
}

/** The embedded log's file, holding records until Kafka has them. One process uses it at a time. */
export class Spool {
  private readonly writer: GroupWriter;
  /** Those being written too. */
  private bytes = 0;
  /** What the file held as the log itself does not count against the limit. */
  private inherited = 0;
  /** The size of the last write that found no room. */
  private wanted = 0;

  constructor(
    readonly file: LogFile,
    private readonly maxBytes: number,
  ) {
    this.writer = new GroupWriter(file, 'spool');
    for (const topic of this.backlogged()) {
      this.bytes += topic.bytes;
      if (this.oldest(topic).offset < topic.primaryEnd) this.inherited += topic.bytes;
    }
    for (const [name, help, field] of GAUGES) {
      collectedGauge(name, help, () => Promise.resolve(file.db.isOpen ? this.depth()[field] : NaN));
    }
  }

  get writable(): boolean {
    return this.writer.healthy && (this.bytes === 0 || this.hasRoom(Math.max(1, this.wanted)));
  }

  backlogged(): TopicRow[] {
    return [...this.file.topics.values()].filter(({ records }) => records > 0);
  }

  /** Throws the Problem `unavailable` unless this much more fits. */
  requireRoom(bytes: number): void {
    if (this.hasRoom(bytes)) return void (this.wanted = 0);
    if (this.wanted === 0)
      logger.error(`The spool is full at ${this.bytes} bytes, so records are refused; see spool.maxBytes`);
    this.wanted = bytes;
    throw new Problem('unavailable', 'Kafka is not available and the spool is full. Try again later.', {
      retryAfterSeconds: 5,
    });
  }

  /** Calls `done` once the records are fsynced, or with the reason why none is stored. */
  write(records: LogRecord[], sizes: number[], done: (error?: Error) => void): void {
    const bytes = sizes.reduce((sum, size) => sum + size, 0);
    try {
      this.requireRoom(bytes);
      this.file.register(records, { allowTwins: true });
    } catch (error) {
      return done(diskProblem(error));
    }
    this.bytes += bytes;
    this.writer.write({
      records,
      sizes,
      done: (error) => {
        if (error) this.bytes -= bytes;
        else spooled.inc(records.length);
        done(error);
      },
    });
  }

  /** A topic's oldest records below `until`. Those it held as the log itself are marked with their place there. */
  read(topic: TopicRow, until: number, bytes: number): Spooled[] {
    const { kind: topicKind, senderNamed } = topic;
    return this.file
      .read(topic, 0, until, { records: 10_000, bytes })
      .map(({ offset, key, value, headers, bytes, wantedPartition }) => {
        const origin = offset < topic.primaryEnd ? `${this.file.id}:${offset}` : undefined;
        if (origin) headers[HEADER.origin] = origin;
        const record = { topic: topic.name, topicKind, senderNamed, partition: wantedPartition, key, value, headers };
        return { record, offset, bytes: origin ? bytes + ORIGIN_BYTES : bytes };
      });
  }

  /** Forgets a topic's records below `until`. */
  remove(topic: TopicRow, until: number): void {
    const before = { ...topic };
    this.file.change(() => {
      this.file.remove(topic, 0, until);
      if (topic.cleaned > 0 && until >= topic.cleaned)
        this.file.sql('DELETE FROM survivors WHERE topic = ?').run(topic.id);
      return [topic.name];
    });
    this.bytes -= before.bytes - topic.bytes;
    this.inherited = Math.max(0, this.inherited - (before.bytes - topic.bytes));
    forwarded.inc(before.records - topic.records);
  }

  depth(): Depth {
    const depth = { records: 0, bytes: 0, oldestAgeSeconds: 0 };
    for (const topic of this.backlogged()) {
      depth.records += topic.records;
      depth.bytes += topic.bytes;
      depth.oldestAgeSeconds = Math.max(depth.oldestAgeSeconds, (Date.now() - this.oldest(topic).time) / 1000);
    }
    return depth;
  }

  close(): void {
    this.writer.flush();
  }

  private hasRoom(bytes: number): boolean {
    return this.bytes - this.inherited + bytes <= this.maxBytes;
  }

  private oldest({ id }: TopicRow): { offset: number; time: number } {
    const first = this.file.sql(
      `SELECT ${OFFSET} AS offset, time FROM records WHERE id >= ${RECORD_ID} ORDER BY id LIMIT 1`,
    );
    return first.get(id, 0) as { offset: number; time: number };
  }
}
