import { Problem } from '../../core/problem.js';
import { backoffMs, sleep } from '../../core/time.js';
import { logger } from '../../telemetry/logger.js';
import { refusalOf } from '../admission.js';
import { withBackstop } from './cluster.js';
import { deliver, isRefusal } from './deliver.js';
import { describeError, errorType } from './errors.js';
import type { Meta } from './meta.js';
import type { PooledProducer, Producers } from './producers.js';
import { Round, type Entry, type PartitionBatch } from './round.js';
import type { Topics } from './topics.js';

/** Trouble that passes sooner, as when a leader moves, is not worth a warning. */
const WARN_AFTER_MS = 1500;

export interface SenderParts {
  prefix: string;
  meta: Meta;
  topics: Topics;
  producers: Producers;
  closed: AbortSignal;
}

export interface Withdrawn {
  /** Those that were on their way. They are still retried, and whatever is pushed later goes after them. */
  flying: Entry[];
  queued: Entry[];
  /** Whether all of `flying` reached Kafka in the end. */
  landed: Promise<boolean>;
}

/** Sends one topic's records in order, a round at a time, for as long as it takes. What arrives meanwhile is the next round. */
export class TopicSender {
  /** When Kafka last acknowledged something, or the sender last had nothing to do. */
  progressAt = 0;
  /** The last error, until Kafka acknowledges something again. */
  trouble: unknown;
  private queue: Entry[] = [];
  private round: Round | undefined;
  private producer: PooledProducer | undefined;
  private running = false;
  private warned = false;
  private rounds = 0;
  /** How many records still go one by one, to find which of a refused batch is at fault. */
  private singly = 0;

  constructor(
    private readonly topic: string,
    private readonly parts: SenderParts,
  ) {}

  /** A withdrawn round is still being retried, so nothing new can be sent yet. */
  get blocked(): boolean {
    return this.round?.onLanded !== undefined;
  }

  get flyingBytes(): number {
    return this.round?.bytes ?? 0;
  }

  push(entry: Entry): void {
    this.queue.push(entry);
    if (this.running) return;
    this.running = true;
    this.progressAt = Date.now();
    process.nextTick(() => void this.run());
  }

  /** The entries whose waiters have yet to hear. */
  pending(): Entry[] {
    return this.round && !this.blocked ? this.round.unacknowledged().concat(this.queue) : this.queue;
  }

  /** Hands back every unacknowledged entry. Their waiters hear no more from this sender. */
  withdraw(): Withdrawn {
    const { round, queue: queued } = this;
    this.queue = [];
    if (!round || round.onLanded) return { flying: [], queued, landed: Promise.resolve(false) };
    return { flying: round.unacknowledged(), queued, landed: new Promise((resolve) => (round.onLanded = resolve)) };
  }

  private async run(): Promise<void> {
    for (let failures = 0; this.queue.length > 0 && !this.parts.closed.aborted;) {
      try {
        if (!this.producer || !this.parts.topics.ready(this.queue[0]!.record)) await this.prepare();
        await this.sendRound();
        failures = 0;
      } catch (error) {
        if (error instanceof Problem && !error.retryable)
          for (const entry of this.queue.splice(0)) entry.waiter.settle(entry, error);
        else await this.pause(error, backoffMs(failures++, 20, 2000));
      }
    }
    this.running = false;
  }

  /** The topic comes first: one that is missing or leaderless would stop the other topics of a shared producer. */
  private async prepare(): Promise<void> {
    await this.parts.topics.prepare(this.queue[0]!.record);
    try {
      await withBackstop((this.producer ??= this.parts.producers.lend(this.topic)).connect());
    } catch (error) {
      this.discardProducer();
      throw error;
    }
  }

  private async sendRound(): Promise<void> {
    const round = (this.round = this.takeRound());
    if (!round) return;
    const failures = await deliver({
      topic: this.parts.prefix + this.topic,
      producer: this.producer!,
      round,
      onAcknowledged: (batch) => this.acknowledge(round, batch),
      pause: (error, ms) => this.pause(error, ms),
    });
    this.round = undefined;
    round.onLanded?.(failures.size === 0);
    if (failures.size === 0) return this.parts.topics.keepFresh(this.topic);

    // A producer that has given up a batch would reuse its sequence number, and the broker might drop the next one.
    this.discardProducer();
    this.parts.topics.forget(this.topic);
    if (!round.onLanded) for (const [batch, error] of failures) this.takeBack(batch, error);
    for (const error of failures.values()) if (!isRefusal(error)) throw error;
  }

  private takeRound(): Round | undefined {
    const { queue, parts } = this;
    let round: Round | undefined;
    let taken = 0;
    for (const entry of queue) {
      const facts = parts.topics.ready(entry.record);
      if (!facts || (round && this.singly > 0)) break;
      const refusal = refusalOf(entry.record, entry.bytes, facts);
      if (refusal) entry.waiter.settle(entry, refusal);
      else if (!(round ??= new Round(facts, this.rounds++)).add(entry)) break;
      taken++;
    }
    queue.splice(0, taken);
    this.singly = Math.max(0, this.singly - taken);
    return round;
  }

  private acknowledge(round: Round, batch: PartitionBatch): void {
    if (!round.batches.delete(batch.partition)) return;
    if (this.warned)
      logger.info(`Kafka takes records for ${this.topic} again`, { service: 'Kafka', topic: this.topic });
    this.progressAt = Date.now();
    this.trouble = undefined;
    this.warned = false;
    if (!round.onLanded) for (const entry of batch.entries) entry.waiter.settle(entry);
  }

  private takeBack({ entries }: PartitionBatch, error: unknown): void {
    if (isRefusal(error) && entries.length === 1) {
      const code = /TOO_LARGE/.test(errorType(error)!) ? 'too_large' : 'invalid_record';
      return entries[0]!.waiter.settle(
        entries[0]!,
        new Problem(code, `The topic ${this.topic} refuses the record: ${describeError(error)}.`),
      );
    }
    if (isRefusal(error)) this.singly += entries.length;
    this.queue = entries.concat(this.queue);
  }

  private discardProducer(): void {
    if (this.producer) this.parts.producers.discard(this.producer);
    this.producer = undefined;
  }

  private async pause(error: unknown, ms: number): Promise<boolean> {
    const { meta, closed } = this.parts;
    this.trouble = error;
    if (!this.warned && !meta.away && !closed.aborted && Date.now() - this.progressAt > WARN_AFTER_MS) {
      this.warned = true;
      logger.warn(`Kafka does not take records for ${this.topic}: ${describeError(error)}`, {
        service: 'Kafka',
        topic: this.topic,
      });
    }
    await sleep(ms, closed);
    while (meta.away && !closed.aborted) await meta.changed.next();
    return !closed.aborted;
  }
}
