import { Problem } from '../core/problem.js';
import type { Replayer } from '../log/dead-letter.js';
import { HEADER } from '../log/headers.js';
import type { Log } from '../log/log.js';
import type { Store } from '../store/store.js';
import { entryOf } from './entry.js';
import { fold, staleUpdate } from './fold.js';
import { readIncoming } from './incoming.js';

/** With these, the materializer would take a replay for old news. */
const OF_THE_FIRST_TRY = new Set<string>([HEADER.origin, HEADER.correction, HEADER.deliveryId]);

/** Replays a record that Kafka or the materializer refused: it is appended again, unless it would only fail again. */
export function recordReplayer(log: Log, store: Store): Replayer {
  return async ({ original }) => {
    const { topic, topicKind = 'raw', key, value } = original;
    const headers = Object.fromEntries(
      Object.entries(original.headers).filter(([name]) => !OF_THE_FIRST_TRY.has(name)),
    );
    if (topicKind === 'object' || topicKind === 'action') {
      const incoming = readIncoming(
        { topic, key, value, headers, partition: 0, offset: 0, timestamp: Date.now() },
        topicKind,
      );
      const row = incoming.key === undefined ? undefined : await store.byKey(topic, incoming.key);
      const { refusal, verdict } = fold(row && entryOf(row, '', 0), incoming, false);
      if (refusal) throw new Problem(refusal.code, `The record is still refused: ${refusal.message}`);
      if (verdict === 'stale') throw staleUpdate();
    }
    await log.append([{ topic, topicKind, key, value, headers }], { direct: true });
  };
}
