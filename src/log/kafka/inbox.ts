import { isUtf8 } from 'node:buffer';
import type { Batch as KafkaBatch, IHeaders, KafkaMessage } from 'kafkajs';
import type { StoredRecord } from '../log.js';
import { BATCH_RECORDS, warnOfExpired, type Fetched } from '../read-partition.js';
import { Wakeup } from '../wakeup.js';

/** How long a fetch waits for a full inbox, holding up its broker's other partitions, before the partition is paused. */
const MAKE_ROOM_MS = 300;

/** The levers of kafkajs's consumer for one partition. */
export interface Levers {
  seek(offset: number): void;
  pause(): void;
  resume(): void;
}

/** A repeated header keeps its last value, as in Java's `lastHeader`; a null one is empty. */
function headersOf(headers: IHeaders = {}): StoredRecord['headers'] {
  return Object.fromEntries(
    Object.entries(headers).map(([name, values]) => {
      const value = (Array.isArray(values) ? values.at(-1) : values) ?? '';
      return [name, typeof value === 'string' || isUtf8(value) ? value.toString() : value];
    }),
  );
}

/**
 * Stands between kafkajs's fetches and a partition's reader. kafkajs heartbeats and fetches only while no handler runs,
 * so its handler just leaves the batch here, and the reader may take as long as it likes.
 */
export class Inbox {
  private waiting: Fetched[] = [];
  private readonly changed = new Wakeup();
  /** The offset that the next fetch must start from. Undefined until the reader has said where to start. */
  private expected: number | undefined;
  private lastSurprise: number | undefined;
  private paused = false;

  constructor(
    private readonly topic: string,
    private readonly partition: number,
    private readonly levers: Levers,
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener('abort', this.changed.wake);
  }

  /** `first` is the partition's oldest offset. */
  seek(offset: number, first: number): void {
    if (this.signal.aborted) return;
    if (offset > 0 && offset < first) warnOfExpired(this.topic, this.partition, offset, first);
    this.waiting = offset < first ? [{ records: [], end: first, next: first }] : [];
    this.lastSurprise = undefined;
    this.levers.seek((this.expected = Math.max(offset, first)));
    this.madeRoom();
  }

  async take(): Promise<Fetched | undefined> {
    while (this.waiting.length === 0 && !this.signal.aborted) await this.changed.next();
    if (this.signal.aborted) return undefined;
    const fetched = this.waiting.shift();
    if (this.waiting.length === 0) this.madeRoom();
    return fetched;
  }

  async put(batch: KafkaBatch): Promise<void> {
    const hasRoom = (): boolean => this.expected !== undefined && this.waiting.length === 0;
    const deadline = Date.now() + MAKE_ROOM_MS;
    while (!hasRoom() && !this.signal.aborted && Date.now() < deadline)
      await this.changed.nextWithin(deadline - Date.now());
    if (this.signal.aborted) return;
    if (!hasRoom()) {
      this.paused = true;
      this.levers.pause();
    }
    if (!this.follows(Number((batch as KafkaBatch & { fetchedOffset: string }).fetchedOffset))) return;

    const end = Number(batch.highWatermark);
    this.expected = Number(batch.lastOffset()) + 1;
    for (let from = 0; from < batch.messages.length; from += BATCH_RECORDS) {
      const records = batch.messages.slice(from, from + BATCH_RECORDS).map((message) => this.recordOf(message));
      this.waiting.push({ records, end, next: records.at(-1)!.offset + 1 });
    }
    if (this.waiting.at(-1)?.next !== this.expected) this.waiting.push({ records: [], end, next: this.expected });
    this.changed.wake();
  }

  /** kafkajs has passed over offsets that hold only a transaction's markers or aborted records. */
  passed(first: number, last: number, end: number): void {
    if (first !== this.expected) return;
    this.waiting.push({ records: [], end, next: (this.expected = last + 1) });
    this.changed.wake();
  }

  /**
   * A fetch from before a seek or a rebalance may still come in, and is sent back. If the same jump comes again, it is
   * kafkajs's own, over offsets that are gone.
   */
  private follows(fetchedOffset: number): boolean {
    if (this.expected === undefined) return false;
    const follows = fetchedOffset === this.expected || fetchedOffset === this.lastSurprise;
    this.lastSurprise = follows ? undefined : fetchedOffset;
    if (!follows) this.levers.seek(this.expected);
    return follows;
  }

  private madeRoom(): void {
    if (this.paused) this.levers.resume();
    this.paused = false;
    this.changed.wake();
  }

  private recordOf({ offset, timestamp, key, value, headers }: KafkaMessage): StoredRecord {
    const { topic, partition } = this;
    return {
      topic,
      partition,
      offset: Number(offset),
      timestamp: Number(timestamp),
      key,
      value,
      headers: headersOf(headers),
    };
  }
}
