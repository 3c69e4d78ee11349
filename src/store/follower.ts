import { setImmediate as yieldTurn } from 'node:timers/promises';
import { topicMatcher } from '../core/topic-names.js';
import type { Kind } from '../wdm/record.js';
import { asBuffer, KIND_NUMBER } from './rows.js';
import { FellBehindError, type FeedChange, type FeedReader, type TopicScope } from './store.js';

export interface StoredChange extends Omit<FeedChange, 'value'> {
  start: number;
  size: number;
  kind: number;
  value: Uint8Array;
}

export interface FeedSource {
  /** Where the feed was last seen to end. */
  readonly head: number;
  /** The next few changes from a position on. */
  read(from: number): Promise<StoredChange[]>;
  leave(reader: Follower): void;
}

/** One stream's place in the feed. It holds no changes: they are read when the stream asks. */
export class Follower implements FeedReader {
  private readonly admits: (topic: string) => boolean;
  private resume: (() => void) | undefined;
  private closed = false;
  private lost = false;

  constructor(
    private readonly source: FeedSource,
    private position: number,
    private readonly kind: Kind,
    topics: TopicScope,
  ) {
    this.admits = topicMatcher(topics);
  }

  async next(): Promise<FeedChange[]> {
    while (!this.closed) {
      if (this.lost) throw new FellBehindError();
      if (this.source.head <= this.position) await new Promise<void>((resolve) => (this.resume = resolve));
      else {
        await yieldTurn();
        const changes = this.take(await this.source.read(this.position));
        if (changes.length > 0 && !this.closed) return changes;
      }
    }
    return [];
  }

  /** `lost` says that the feed is no longer the one it followed, as after a failover to a replica that lagged. */
  wake(lost: boolean): void {
    this.lost ||= lost;
    this.resume?.();
  }

  close(): void {
    this.closed = true;
    this.source.leave(this);
    this.resume?.();
  }

  private take(stored: StoredChange[]): FeedChange[] {
    const changes: FeedChange[] = [];
    this.lost ||= stored.length === 0;
    for (const { start, size, kind, topic, event, value } of stored) {
      if ((this.lost ||= start !== this.position)) break;
      this.position += size;
      if (kind === KIND_NUMBER[this.kind] && this.admits(topic)) changes.push({ topic, event, value: asBuffer(value) });
    }
    return changes;
  }
}
