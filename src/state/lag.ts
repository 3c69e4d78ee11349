import type { Log } from '../log/log.js';
import type { Store } from '../store/store.js';

/** The offset after the last record of every partition that is materialized, by `topic/partition`. */
export async function materializedEnds(log: Log): Promise<Map<string, number>> {
  const ends = new Map<string, number>();
  const topics = (await log.topics()).filter(({ kind }) => kind !== 'raw');
  for (const { name } of topics)
    (await log.ends(name)).forEach((end, partition) => ends.set(`${name}/${partition}`, end));
  return ends;
}

/** How many offsets lie between the store and these ends. */
export async function distanceTo(ends: Map<string, number>, log: Log, store: Store): Promise<number> {
  const logId = await log.id();
  const left = new Map(ends);
  for (const { log: id, topic, partition, next } of await store.positions()) {
    const name = `${topic}/${partition}`;
    if (id === logId) left.set(name, Math.max(0, (ends.get(name) ?? 0) - next));
  }
  return [...left.values()].reduce((sum, count) => sum + count, 0);
}

/** How many records the store has still to apply. */
export async function consumerLag(log: Log, store: Store): Promise<number> {
  return distanceTo(await materializedEnds(log), log, store);
}
