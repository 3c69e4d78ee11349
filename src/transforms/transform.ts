import type { JsonValue } from '../json/value.js';

/** A record as steps see it. `value` is the sender's body: of a WDM record, its `details`. */
export interface FlowRecord {
  topic: string;
  key: JsonValue;
  value: JsonValue;
  /** `__op` is `d` on a delete, whose value may hold no more than the key. */
  headers: Record<string, string>;
}

/** A list of steps, ready to run. */
export interface Chain {
  /** The topics that its steps may send records to, where `*` stands for any characters. */
  topics: string[];
  /**
   * Gives none, one or several records, and may change the one it got. It throws a Problem: `unavailable` if the
   * caller should try again later, any other code if the record can never pass. No message quotes the record's data.
   */
  apply(record: FlowRecord): Promise<FlowRecord[]>;
  close(): Promise<void>;
}
