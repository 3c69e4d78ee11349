import type { JsonText } from '../json/text.js';

const CLOSING_BRACE = 0x7d;

/**
 * Adds `details` to the JSON of a record: the body, or `{"data": body}` if that is no object. The body is copied once,
 * and never read.
 */
export function withDetails(record: string, body: JsonText): Buffer {
  const isObject = body.kind === 'object';
  const opening = record.slice(0, -1) + (isObject ? ',"details":' : ',"details":{"data":');
  const bodyAt = Buffer.byteLength(opening);
  const value = Buffer.allocUnsafe(bodyAt + body.bytes.length + (isObject ? 1 : 2));
  value.write(opening);
  value.set(body.bytes, bodyAt);
  if (!isObject) value[value.length - 2] = CLOSING_BRACE;
  value[value.length - 1] = CLOSING_BRACE;
  return value;
}
