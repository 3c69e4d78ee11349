import type { Scope } from '../config/config.js';

/** Whoever presented valid credentials. */
export interface Caller {
  /** The key's name or the token's subject: the `entity` of audit lines and the `agent` of provenance. */
  name: string;
  scopes: readonly Scope[];
  /** The patterns that limit it, if any. */
  topics: readonly string[] | undefined;
  mayUse(topic: string): boolean;
}
