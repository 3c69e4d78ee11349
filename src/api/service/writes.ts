import { JsonText } from '../../json/text.js';
import type { Json } from '../../json/value.js';
import type { Writer } from '../../state/writer.js';
import type { Row } from '../../store/store.js';
import { logAtOneSite } from '../../telemetry/logger.js';
import { readMessage, type Kind } from '../../wdm/record.js';
import { auditFields, type Call } from './call.js';
import { inCallersTerms, required } from './request.js';

const logWrite = logAtOneSite('info');

const REQUESTS = { object: 'PublishObjectRequest', action: 'CreateActionRequest' };

function written(verb: string, { kind, topic, value }: Row, call: Call): Json {
  const record = JsonText.trusted(value);
  logWrite(`${verb} ${kind} ${record.get('id')?.string()?.slice(0, 200)}`, { ...auditFields(call), topic });
  return { [kind]: record };
}

/** PublishObject and CreateAction. */
export async function writeRecord(writer: Writer, kind: Kind, request: JsonText, call: Call): Promise<Json> {
  required(readMessage(REQUESTS[kind], request, 'invalid_record'), kind, 'invalid_record');
  const record = request.get(kind)!;
  try {
    if (kind === 'object') return written('Published', await writer.publishObject(record, call), call);
    return written('Created', await writer.createAction(record, call), call);
  } catch (error) {
    throw inCallersTerms(error, '', `/${kind}`);
  }
}

export async function updateActionState(writer: Writer, request: JsonText, call: Call): Promise<Json> {
  const update = readMessage('UpdateActionStateRequest', request, 'invalid_record');
  const id = required(update, 'actionId', 'invalid_record') as string;
  return written('Updated', await writer.updateActionState(id, update, call), call);
}
