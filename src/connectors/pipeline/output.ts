import { JsonText } from '../../json/text.js';
import { jsonBytes } from '../../json/write.js';
import { HEADER } from '../../log/headers.js';
import type { LogRecord, StoredRecord, TopicKind } from '../../log/log.js';
import { wdmKindOf } from '../../transforms/stored.js';

/** These tell the materializer how to weigh a record among the others of its source topic, and mean nothing elsewhere. */
const SOURCE_HEADERS = new Set<string>([
  HEADER.correction,
  HEADER.origin,
  HEADER.deliveryId,
  HEADER.fields,
  HEADER.children,
  HEADER.mode,
  HEADER.undoes,
]);

/**
 * A transformed record, for its destination. A WDM record is forced, so that the destination mirrors each key's last
 * record, corrections included. A replayed one is not, because it may be older than what stands there.
 */
export function outputOf(result: StoredRecord, sourceKind: TopicKind | undefined, force: boolean): LogRecord {
  const { topic, value } = result;
  const kind = wdmKindOf(result, sourceKind);
  if (!kind) return { topic, topicKind: 'raw', key: result.key, value, headers: result.headers };
  const headers = Object.fromEntries(Object.entries(result.headers).filter(([name]) => !SOURCE_HEADERS.has(name)));
  headers[HEADER.kind] = kind;
  if (force) headers[HEADER.mode] = 'force';
  const id = result.key === null && value ? JsonText.trusted(value).get('id') : undefined;
  return { topic, topicKind: kind, key: id ? jsonBytes({ id }) : result.key, value, headers };
}
