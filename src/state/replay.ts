import { Problem } from '../core/problem.js';
import type { Replayer } from '../log/dead-letter.js';
import { HEADER } from '../log/headers.js';
import type { Log } from '../log/log.js';
import type { Store } from '../store/store.js';
import { entryOf } from './entry.js';
import { fold, staleUpdate } from './fold.js';
import { readIncoming } from './incoming.js';

/** Replays a record that Kafka or the materializer refused: it is appended again, unless it would only fail again. */
export function recordReplayer(log: Log, store: Store): Replayer {
  return async ({ original }) => {
    const { topic, topicKind = 'raw', key, value } = original;
    const { [HEADER.origin]: _origin, [HEADER.correction]: _correction, ...headers } = original.headers;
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
