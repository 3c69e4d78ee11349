import { backoffMs } from '../../core/time.js';
import { withBackstop } from './cluster.js';
import { errorType } from './errors.js';
import { NotWritten, type PooledProducer } from './producers.js';
import type { PartitionBatch, Round } from './round.js';

/** The broker will never take these records. */
const REFUSALS = new Set(['MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE', 'INVALID_RECORD', 'INVALID_TIMESTAMP']);
/** The broker and the producer disagree on the sequence, or on what the topic is. */
const STALE_PRODUCER = new Set([
  'OUT_OF_ORDER_SEQUENCE_NUMBER',
  'DUPLICATE_SEQUENCE_NUMBER',
  'UNKNOWN_PRODUCER_ID',
  'INVALID_PRODUCER_EPOCH',
  'UNKNOWN_TOPIC_OR_PARTITION',
  'TOPIC_AUTHORIZATION_FAILED',
]);
/** After this many failures in a row with Kafka in reach, the producer itself is suspect. */
const MOST_ATTEMPTS = 40;

export interface Delivery {
  topic: string;
  producer: PooledProducer;
  round: Round;
  onAcknowledged(batch: PartitionBatch): void;
  /** Waits before the next attempt, and as long as Kafka is away. Says whether to go on. */
  pause(error: unknown, ms: number): Promise<boolean>;
}

export const isRefusal = (error: unknown): boolean => REFUSALS.has(errorType(error) ?? '');

function needsNewProducer(error: unknown, producer: PooledProducer): boolean {
  const type = errorType(error) ?? '';
  // The partition without a leader may be another topic's.
  const poisoned = type === 'LEADER_NOT_AVAILABLE' && producer.topics.size > 1;
  return poisoned || STALE_PRODUCER.has(type) || error instanceof NotWritten || producer.closed;
}

/**
 * Sends a round's batches, and gives the error of each that could not be delivered.
 *
 * A send that failed may still land, at any later time. So the same batch goes again through the same producer, and
 * thus with the same sequence number, until the broker answers: it stores one copy, and rejects a straggler that would
 * otherwise land behind newer records.
 */
export async function deliver(delivery: Delivery): Promise<Map<PartitionBatch, unknown>> {
  const { topic, producer, round } = delivery;
  const failures = new Map<PartitionBatch, unknown>();
  const send = (batch: PartitionBatch): Promise<void> =>
    producer.send(topic, batch.partition, batch.messages).then(
      () => (failures.delete(batch), delivery.onAcknowledged(batch)),
      (error) => void failures.set(batch, error),
    );

  for (let attempt = 0, open = [...round.batches.values()]; ; attempt++) {
    try {
      await withBackstop(Promise.all(open.map(send)), round.bytes / 256);
    } catch (error) {
      producer.close();
      return new Map([...round.batches.values()].map((batch) => [batch, error]));
    }
    open = [...failures.keys()].filter((batch) => !isRefusal(failures.get(batch)));
    if (open.length === 0 || attempt === MOST_ATTEMPTS) return failures;
    if (open.some((batch) => needsNewProducer(failures.get(batch), producer))) return failures;
    if (!(await delivery.pause(failures.get(open[0]!), backoffMs(attempt, 20, 1000)))) return failures;
  }
}
