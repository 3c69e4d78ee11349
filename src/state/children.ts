import { recordId } from '../core/ids.js';
import { JsonText } from '../json/text.js';
import { jsonBytes, withFields } from '../json/write.js';
import { baseHeaders } from '../log/headers.js';
import type { ChildList } from './hints.js';
import type { LogRecord } from '../log/log.js';
import type { Version } from './entry.js';
import { asDeleted, provenanceOf } from './stamp.js';

export interface Orphan {
  topic: string;
  key: string;
}

/**
 * Combines the child lists of two versions of one parent. A child that only the older has is an orphan if the newer
 * list is complete; if not, it may still exist, and is remembered until a complete list comes.
 */
export function mergeChildren(
  older: ChildList[] = [],
  newer: ChildList[] = [],
): { children: ChildList[]; orphans: Orphan[] } {
  const lists = new Map(newer.map((list) => [list.topic, list]));
  const orphans: Orphan[] = [];
  for (const { topic, keys } of older) {
    const list = lists.get(topic) ?? { topic, keys: [], complete: false };
    const kept = new Set(list.keys);
    const missing = keys.filter((key) => !kept.has(key));
    if (list.complete) for (const key of missing) orphans.push({ topic, key });
    else lists.set(topic, { ...list, keys: [...list.keys, ...missing] });
  }
  return { children: [...lists.values()], orphans };
}

/** Deletes a child at its parent's time, so that no older event brings it back and any newer one can. */
export function orphanDelete({ topic, key }: Orphan, { kind, record }: Version, requestId: string): LogRecord {
  const deleted = asDeleted(kind, {
    id: recordId(topic, key),
    details: withFields(JsonText.read(key), { __deleted: true }),
    provenance: provenanceOf(record),
    catalog: { datasetId: topic },
  });
  return {
    topic,
    topicKind: kind,
    key: Buffer.from(key),
    value: jsonBytes(deleted),
    headers: baseHeaders(kind, 'd', requestId),
  };
}
