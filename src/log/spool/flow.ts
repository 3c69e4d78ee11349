import { logger } from '../../telemetry/logger.js';
import { kafkaAway } from '../kafka/errors.js';
import type { Meta } from '../kafka/meta.js';
import type { TopicSender } from '../kafka/sender.js';
import type { AppendEntry } from './append.js';
import { Backlog, type BacklogParts } from './backlog.js';

/** How long Kafka has to acknowledge a record before it is spooled. */
export const SPOOL_AFTER_MS = 2000;
/** How long a record that may not be spooled waits, once Kafka makes no progress. */
export const GIVE_UP_MS = 5000;
const UPLOAD_BYTES_PER_MS = 1024;

/** Decides where one topic's records go: straight to Kafka while that works, else behind the topic's backlog. */
export class TopicFlow {
  private backlog: Backlog | undefined;

  constructor(
    private readonly name: string,
    private readonly sender: TopicSender,
    private readonly meta: Meta,
    private readonly spooling: (BacklogParts & { onDrained(): void }) | undefined,
  ) {}

  /** Whether a record that may be spooled would not go straight to Kafka now. */
  get diverted(): boolean {
    return this.backlog !== undefined || this.sender.blocked || this.meta.away !== undefined;
  }

  /** `entries` belong to one call. */
  add(entries: AppendEntry[]): void {
    if (this.backlog) return this.backlog.add(entries);
    for (const entry of entries) this.sender.push(entry);
    if (this.diverted && entries[0]!.waiter.spoolable) this.divert();
  }

  /** Starts forwarding what an earlier run left in the spool. */
  resume(): void {
    this.drain(new Backlog(this.name, this.sender, this.spooling!));
  }

  /** Spools or fails what has waited too long. Says whether anything still waits. */
  check(now: number): boolean {
    const { backlog, sender, meta } = this;
    const pending = backlog ? backlog.pending() : (sender.pending() as AppendEntry[]);
    const patienceMs = sender.blocked ? SPOOL_AFTER_MS : GIVE_UP_MS + sender.flyingBytes / UPLOAD_BYTES_PER_MS;
    // Behind a backlog, progress on the records ahead says nothing of when one's own turn comes.
    const progressAt = backlog ? 0 : sender.progressAt;
    const isOverdue = ({ waiter }: AppendEntry): boolean =>
      meta.away !== undefined ||
      (waiter.spoolable ? now - waiter.at >= SPOOL_AFTER_MS : now - Math.max(waiter.at, progressAt) >= patienceMs);
    const overdue = pending.filter(isOverdue);
    if (overdue.length === 0) return pending.length > 0;

    const problem = meta.away ?? kafkaAway(sender.trouble);
    for (const entry of overdue) if (!entry.waiter.spoolable) entry.waiter.settle(entry, problem);
    if (backlog) backlog.spill();
    else if (pending.some(({ waiter }) => waiter.spoolable)) this.divert();
    else this.dropEnded();
    return true;
  }

  private divert(): void {
    const { flying, queued, landed } = this.sender.withdraw();
    const backlog = new Backlog(this.name, this.sender, this.spooling!);
    logger.warn(`Kafka has not taken records for ${this.name}, so they go to the spool`, { topic: this.name });
    backlog.add(flying.concat(queued) as AppendEntry[]);
    backlog.spill();
    this.drain(backlog, flying as AppendEntry[], landed);
  }

  private dropEnded(): void {
    const { flying, queued } = this.sender.withdraw();
    // Those in flight share the fate of the round, whose end no one will now hear of.
    for (const entry of flying) entry.waiter.settle(entry, kafkaAway(this.sender.trouble));
    this.send(queued as AppendEntry[]);
  }

  private drain(backlog: Backlog, flying?: AppendEntry[], landed?: Promise<boolean>): void {
    this.backlog = backlog;
    backlog.start((held) => this.goLive(held), flying, landed);
  }

  private goLive(held: AppendEntry[]): void {
    const { spool, stopping } = this.spooling!;
    if (stopping.aborted) return;
    if (spool.file.topics.has(this.name))
      logger.info(`The spool holds no more records for ${this.name}`, { topic: this.name });
    this.backlog = undefined;
    this.send(held);
    this.spooling!.onDrained();
  }

  private send(entries: AppendEntry[]): void {
    for (const entry of entries) if (!entry.waiter.done) this.sender.push(entry);
  }
}
