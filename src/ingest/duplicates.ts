import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { WEEK_MS } from '../core/time.js';
import type { Receipt } from './intake.js';

/** About 40,000 deliveries of one record each. Past that, and after a restart, the materializer catches repeats. */
const REMEMBERED_BYTES = 8 * 1024 * 1024;
const ENTRY_OVERHEAD = 100;

/** The deliveries that this process has lately stored. */
export class Duplicates {
  private readonly stored = new LRUCache<string, string>({
    ttl: WEEK_MS,
    maxSize: REMEMBERED_BYTES,
    sizeCalculation: (receipt) => receipt.length + ENTRY_OVERHEAD,
  });
  private readonly storing = new Map<string, Promise<unknown>>();

  /** Runs `store` unless the delivery is stored already. A repeat waits for the first, and takes over if that fails. */
  async once(route: string, deliveryId: string, requestId: string, store: () => Promise<Receipt>): Promise<Receipt> {
    const name = hash('sha256', `${route} ${deliveryId}`, 'base64url');
    while (this.storing.has(name)) await this.storing.get(name)!.catch(() => undefined);
    const earlier = this.stored.get(name);
    if (earlier) return { requestId, ...(JSON.parse(earlier) as Omit<Receipt, 'requestId'>), duplicate: true };

    const storing = store();
    this.storing.set(name, storing);
    try {
      const receipt = await storing;
      this.stored.set(name, JSON.stringify({ stored: receipt.stored, records: receipt.records }));
      return receipt;
    } finally {
      this.storing.delete(name);
    }
  }
}
