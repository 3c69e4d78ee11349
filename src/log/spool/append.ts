import type { Entry, Waiter } from '../kafka/round.js';

/** One call of `Log.append`, which ends when each of its records is stored, or with the first error. */
export class Append implements Waiter {
  readonly at = Date.now();
  done = false;
  private stored: 'kafka' | 'disk' = 'kafka';

  constructor(
    private left: number,
    /** Whether its records may go to the spool. */
    readonly spoolable: boolean,
    private readonly end: (error: Error | undefined, stored: 'kafka' | 'disk') => void,
  ) {}

  settle(_entry: Entry | undefined, error?: Error): void {
    if (this.done || (!error && --this.left > 0)) return;
    this.done = true;
    this.end(error, this.stored);
  }

  settleOnDisk(error?: Error): void {
    this.stored = 'disk';
    this.settle(undefined, error);
  }
}

export type AppendEntry = Entry<Append>;
