import { Problem } from '../core/problem.js';

/** Bodies up to this size may use a further quarter of the budget, so that large ones cannot shut them out. */
const SMALL_BODY = 256 * 1024;

/** Bounds the body bytes that a process holds at once. */
export class ByteBudget {
  private used = 0;

  constructor(private readonly limit: number) {}

  /** One request's share, which starts empty. */
  open(): Holding {
    let held = 0;
    return {
      grow: (bytes) => {
        const limit = held + bytes <= SMALL_BODY ? this.limit * 1.25 : this.limit;
        if (this.used + bytes > limit && this.used > held) {
          throw new Problem(
            'unavailable',
            'Hookgate is holding as many bodies as `limits.bytesInFlight` allows. Try again shortly.',
          );
        }
        this.used += bytes;
        held += bytes;
      },
      release: () => {
        this.used -= held;
        held = 0;
      },
    };
  }
}

export interface Holding {
  /** Throws the Problem `unavailable` past the bound, unless this is the only request that holds anything. */
  grow(bytes: number): void;
  release(): void;
}
