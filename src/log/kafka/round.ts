import { BATCH_OVERHEAD } from '../admission.js';
import type { LogRecord } from '../log.js';
import { SizedMessage } from './encode.js';
import { partitionOfKey } from './partitioner.js';
import type { TopicFacts } from './topics.js';

const BATCH_BYTES = 1024 * 1024;
/** kafkajs takes time quadratic in the length of a send. */
const BATCH_RECORDS = 1000;
const ROUND_BYTES = 4 * 1024 * 1024;

/** Hears what became of each of its records: acknowledged by Kafka, or refused for good. */
export interface Waiter {
  settle(entry: Entry, refusal?: Error): void;
}

export interface Entry<W extends Waiter = Waiter> {
  record: LogRecord;
  bytes: number;
  waiter: W;
}

export interface PartitionBatch {
  partition: number;
  entries: Entry[];
  messages: SizedMessage[];
  bytes: number;
}

/** The records of a topic that are sent together: at most one batch for each partition. */
export class Round {
  /** The batches that are not acknowledged yet. */
  readonly batches = new Map<number, PartitionBatch>();
  /** Set once the entries are someone else's care. It is told whether every batch was acknowledged after all. */
  onLanded: ((landed: boolean) => void) | undefined;
  bytes = 0;

  constructor(
    private readonly facts: TopicFacts,
    private readonly keylessPartition: number,
  ) {}

  /** Says whether there was room. */
  add(entry: Entry): boolean {
    const { partitions, maxBytes } = this.facts;
    const { key, partition: wanted } = entry.record;
    const byKey = key ? partitionOfKey(key, partitions) : this.keylessPartition % partitions;
    const partition = wanted !== undefined && wanted >= 0 && wanted < partitions ? wanted : byKey;
    let batch = this.batches.get(partition);
    if (this.bytes >= ROUND_BYTES || (batch && batch.bytes + entry.bytes > Math.min(maxBytes, BATCH_BYTES)))
      return false;
    if (batch?.entries.length === BATCH_RECORDS) return false;
    if (!batch) this.batches.set(partition, (batch = { partition, entries: [], messages: [], bytes: BATCH_OVERHEAD }));
    batch.entries.push(entry);
    batch.messages.push(new SizedMessage(entry.record, partition, entry.bytes));
    batch.bytes += entry.bytes;
    this.bytes += entry.bytes;
    return true;
  }

  unacknowledged(): Entry[] {
    return [...this.batches.values()].flatMap(({ entries }) => entries);
  }
}
