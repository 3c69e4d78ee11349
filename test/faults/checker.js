/** Holds the 202s against what the topics and the store have. It knows nothing of how Hookgate works. */
export class Checker {
  /** By `topic key`: the numbers seen, the highest, and the last. */
  #keys = new Map();
  #result = { records: 0, duplicates: 0, corrections: 0, lost: [], outOfOrder: [], wrongLast: [], wrongState: [] };

  /** Takes a topic's records in the order of their partition. */
  see({ name, partition, n, correction = false }) {
    if (!this.#keys.has(name)) this.#keys.set(name, { partition, seen: new Set(), highest: -1 });
    const key = this.#keys.get(name);
    key.last = n;
    if (correction) return void this.#result.corrections++;
    this.#result.records++;
    if (key.seen.has(n)) return void this.#result.duplicates++;
    if (n < key.highest || partition !== key.partition) this.#result.outOfOrder.push(`${name} #${n}`);
    key.seen.add(n);
    key.highest = Math.max(key.highest, n);
  }

  /** `accepted` has each key's count of 202s, and `stored` the number that the query API gives, for WDM keys. */
  verdict(accepted, stored) {
    const result = structuredClone(this.#result);
    for (const [name, count] of accepted) {
      const { seen, last } = this.#keys.get(name) ?? { seen: new Set() };
      for (let n = 0; n < count; n++) if (!seen.has(n)) result.lost.push(`${name} #${n}`);
      if (last !== count - 1) result.wrongLast.push(`${name} ends with #${last}, not #${count - 1}`);
      if (stored.has(name) && stored.get(name) !== count - 1) {
        result.wrongState.push(`${name} is stored as #${stored.get(name)}, not #${count - 1}`);
      }
    }
    const faults = [result.lost, result.outOfOrder, result.wrongLast, result.wrongState];
    return { ...result, passed: faults.every((list) => list.length === 0) };
  }
}
