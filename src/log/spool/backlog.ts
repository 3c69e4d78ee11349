import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../core/problem.js';
import { sleep } from '../../core/time.js';
import { logger } from '../../telemetry/logger.js';
import type { TopicSender } from '../kafka/sender.js';
import type { TopicRow } from '../sqlite/file.js';
import { Wakeup } from '../wakeup.js';
import type { AppendEntry } from './append.js';
import type { Forwarder } from './forwarder.js';
import type { Spool } from './spool.js';

const CHUNK_BYTES = 2 * 1024 * 1024;
/** All topics' chunks together. */
const MEMORY_BYTES = 16 * 1024 * 1024;
/** Sooner than this after Kafka's last acknowledgement, the backlog counts as moving. */
const MOVING_MS = 1000;

export interface BacklogParts {
  spool: Spool;
  forwarder: Forwarder;
  /** Resolves once forwarding may begin. */
  carriedOver: Promise<void>;
  draining: Set<Backlog>;
  stopping: AbortSignal;
}

/** An append that waits in memory for the spooled records below offset `after` to go first. */
interface Held {
  entry: AppendEntry;
  after: number;
}

/**
 * A topic while it has records in the spool. Until they are gone, every new record takes its place behind them: on
 * disk, or held in memory if it may not be spooled or if Kafka will have it in a moment anyway.
 */
export class Backlog {
  /** Resolves when the spool is empty, or Hookgate stops. */
  drained: Promise<void> = Promise.resolve();
  private held: Held[] = [];
  private released: AppendEntry[] = [];
  private writing = 0;
  private readonly written = new Wakeup();
  private movedAt = 0;
  /** Bytes that may still be spooled while the backlog moves. Forwarding earns half its size, so the backlog shrinks. */
  private credit = 0;
  private failedWrites = 0;

  constructor(
    private readonly name: string,
    private readonly sender: TopicSender,
    private readonly parts: BacklogParts,
  ) {}

  /** The entries in memory whose callers still wait. */
  pending(): AppendEntry[] {
    this.released = this.released.filter(({ waiter }) => !waiter.done);
    this.held = this.held.filter(({ entry }) => !entry.waiter.done);
    return this.released.concat(this.held.map(({ entry }) => entry));
  }

  private get topic(): TopicRow | undefined {
    return this.parts.spool.file.topics.get(this.name);
  }

  private get end(): number {
    return (this.topic?.next ?? 0) + this.writing;
  }

  add(entries: AppendEntry[]): void {
    const after = this.end;
    for (const entry of entries) this.held.push({ entry, after });
    if (entries[0]?.waiter.spoolable && !this.shouldHold()) this.spill();
  }

  /** Writes to the spool whatever is held and may go there. */
  spill(): void {
    const entries: AppendEntry[] = [];
    const staying: Held[] = [];
    for (const held of this.held) {
      if (held.entry.waiter.done) continue;
      if (held.entry.waiter.spoolable) entries.push(held.entry);
      else staying.push(entries.length > 0 ? { entry: held.entry, after: this.end + entries.length } : held);
    }
    this.held = staying;
    if (entries.length > 0) this.write(entries);
  }

  /**
   * Forwards until nothing is left, then hands what it holds to `onEmpty` in the same step. `flying` are the entries
   * just added that Kafka may get anyway: if `landed` says it did, they are not sent twice.
   */
  start(onEmpty: (held: AppendEntry[]) => void, flying: AppendEntry[] = [], landed = Promise.resolve(false)): void {
    const from = this.end - this.writing;
    const copies = flying.filter(({ waiter }) => waiter.spoolable && !waiter.done).length;
    const { draining, carriedOver, stopping } = this.parts;
    draining.add(this);
    this.drained = (async () => {
      await carriedOver;
      if (await landed) await this.persist(() => this.dropCopies(flying, from + copies));
      while (!stopping.aborted && (this.writing > 0 || this.topic?.records)) await this.persist(() => this.step());
      draining.delete(this);
      onEmpty(this.held.splice(0).map(({ entry }) => entry));
    })();
  }

  private shouldHold(): boolean {
    const moving = Date.now() - this.movedAt < MOVING_MS && this.sender.trouble === undefined;
    return moving && (this.credit <= 0 || (this.topic?.bytes ?? 0) <= CHUNK_BYTES);
  }

  private write(entries: AppendEntry[]): void {
    const sizes = entries.map(({ bytes }) => bytes);
    this.writing += entries.length;
    this.credit = Math.max(-MEMORY_BYTES, this.credit - sizes.reduce((sum, size) => sum + size, 0));
    this.parts.spool.write(
      entries.map(({ record }) => record),
      sizes,
      (error) => {
        this.writing -= entries.length;
        for (const { waiter } of entries) waiter.settleOnDisk(error);
        if (error) {
          // The places of those held counted on this write.
          this.failedWrites++;
          for (const { entry } of this.held.splice(0)) entry.waiter.settle(entry, error);
        }
        this.written.wake();
      },
    );
  }

  private async dropCopies(flying: AppendEntry[], until: number): Promise<void> {
    while (this.writing > 0 && this.end - this.writing < until) await this.written.next();
    if (this.failedWrites > 0) return;
    if (this.topic) this.parts.spool.remove(this.topic, until);
    const sent = new Set(flying);
    for (const { entry } of this.held) if (sent.has(entry)) entry.waiter.settle(entry);
    this.held = this.held.filter(({ entry }) => !sent.has(entry));
    this.movedAt = Date.now();
  }

  private async step(): Promise<void> {
    const { spool, forwarder, draining } = this.parts;
    const { topic } = this;
    if (!topic?.records) return this.written.next();
    const chunk = spool.read(
      topic,
      this.held[0]?.after ?? topic.next,
      Math.min(CHUNK_BYTES, MEMORY_BYTES / draining.size),
    );
    if (chunk.length === 0) return this.releaseFirst();

    await forwarder.forward(this.sender, chunk);
    spool.remove(topic, chunk.at(-1)!.offset + 1);
    if (Date.now() - this.movedAt >= MOVING_MS) this.credit = 0;
    this.movedAt = Date.now();
    this.credit = Math.min(CHUNK_BYTES, this.credit + chunk.reduce((sum, { bytes }) => sum + bytes, 0) / 2);
    if (!this.shouldHold()) this.spill();
    await nextTurn();
  }

  /** Sends the held entries whose turn has come, ahead of the spooled records that came after them. */
  private releaseFirst(): void {
    const { after } = this.held[0]!;
    const later = this.held.findIndex((held) => held.after > after);
    for (const { entry } of this.held.splice(0, later < 0 ? Infinity : later)) {
      if (entry.waiter.done) continue;
      this.released.push(entry);
      this.sender.push(entry);
    }
  }

  private async persist(work: () => Promise<void>): Promise<void> {
    try {
      if (!this.parts.stopping.aborted) await work();
    } catch (error) {
      if (this.parts.stopping.aborted) return;
      logger.error(`Cannot forward the spooled records of ${this.name}: ${messageOf(error)}`, { topic: this.name });
      await sleep(2000, this.parts.stopping);
    }
  }
}
