import { messageOf, Problem } from '../../core/problem.js';
import { requireTopic } from '../../http/access.js';
import { JsonText } from '../../json/text.js';
import type { Json } from '../../json/value.js';
import { canonicalJson } from '../../json/write.js';
import type { Store } from '../../store/store.js';
import { logAtOneSite } from '../../telemetry/logger.js';
import type { SearchActionsRequest, SearchObjectsRequest } from '../../wdm/generated/types.js';
import { RECORD_TYPES } from '../../wdm/model.js';
import { readMessage, type Kind } from '../../wdm/record.js';
import { auditFields, type Call } from './call.js';
import { compileProjection } from './projection.js';
import { required } from './request.js';

const DEFAULT_PAGE_SIZE = 10;

const logGet = logAtOneSite('info');
const logGetByKey = logAtOneSite('info');
const logSearch = logAtOneSite('info');

export async function getById(store: Store, kind: Kind, request: JsonText, call: Call): Promise<Json> {
  const { name } = RECORD_TYPES[kind];
  const id = required(
    readMessage(`Get${name}Request`, request, 'invalid_query'),
    `${kind}Id`,
    'invalid_query',
  ) as string;
  const row = await store.byId(kind, id, call.caller.topics);
  if (!row) throw new Problem('not_found', `No ${name} has this id.`);
  logGet(`Read ${kind} ${id.slice(0, 200)}`, { ...auditFields(call), topic: row.topic });
  return { [kind]: JsonText.trusted(row.value) };
}

function canonicalKey(text: string | undefined): string {
  let fault = 'it is no object with a field';
  try {
    const key = JsonText.read(text ?? '{}');
    if (!key.fields().next().done) return canonicalJson(key);
  } catch (error) {
    fault = messageOf(error);
  }
  throw new Problem('invalid_key', `Give one key parameter, a JSON object such as {"id":1}: ${fault}.`);
}

/** `request` has `topic` and, as JSON text, `key`. */
export async function getByKey(store: Store, request: JsonText, call: Call): Promise<Json> {
  const topic = request.get('topic')!.string()!;
  requireTopic(call.caller, topic);
  const row = await store.byKey(topic, canonicalKey(request.get('key')?.string()));
  if (!row) throw new Problem('not_found', 'This topic has no record under this key.');
  const record = JsonText.trusted(row.value);
  logGetByKey(`Read ${row.kind} ${record.get('id')?.string()?.slice(0, 200)}`, { ...auditFields(call), topic });
  return { [row.kind]: record };
}

export async function search(store: Store, kind: Kind, input: JsonText, call: Call): Promise<Json> {
  const request = readMessage(`Search${RECORD_TYPES[kind].name}sRequest`, input, 'invalid_query') as
    SearchObjectsRequest | SearchActionsRequest;
  const project = compileProjection(kind, request);
  const page = { cursor: request.cursor, size: request.pageSize ?? DEFAULT_PAGE_SIZE, topics: call.caller.topics };
  const { rows, nextCursor } = await store.search(kind, request.query, page);
  logSearch(`Searched ${kind}s and read ${rows.length}`, auditFields(call));
  return { [`${kind}s`]: rows.map(({ value }) => project(value)), nextCursor };
}
