import { isUtf8 } from 'node:buffer';
import { fieldProblem, messageOf, Problem, type FieldError } from '../core/problem.js';
import { formatPointer, parsePointer } from '../json/pointer.js';
import { parseJson, type JsonText } from '../json/text.js';
import { isJsonObject, jsonEqual, setField, type JsonObject } from '../json/value.js';

/** As much as a key header can hold. */
export const MAX_KEY_BYTES = 64 * 1024;
const MAX_KEY_DEPTH = 20;

/** Where each field of a route's key stands in the body, by its name in the key. A nested one is named `a.b`. */
export type KeyPaths = ReadonlyMap<string, string[]>;

export function keyPathsOf(keyFields: readonly string[] = []): KeyPaths {
  return new Map(keyFields.map(parsePointer).map((path) => [path.join('.'), path]));
}

/** Node reads header bytes as ISO-8859-1. Most senders write UTF-8, which that reading would garble. */
export function headerText(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

export function parseKeyHeader(value: string, header: string): JsonObject {
  let key;
  try {
    key = parseJson(headerText(value), MAX_KEY_DEPTH);
  } catch (error) {
    throw new Problem(
      'invalid_key',
      `The ${header} header is not valid JSON: ${messageOf(error)}. It should look like {"id": 1}.`,
    );
  }
  if (isJsonObject(key) && Object.keys(key).length > 0) return key;
  throw new Problem(
    'invalid_key',
    `The ${header} header must be a JSON object with at least one field, like {"id": 1}.`,
  );
}

export function checkKeyAgainstBody(key: JsonObject, body: JsonText, paths: KeyPaths): void {
  let errors: FieldError[] | undefined;
  for (const name of Object.keys(key)) {
    const path = paths.get(name) ?? [name];
    const field = body.kind === 'object' ? (body.at(path) ?? body.get(name)) : undefined;
    if (field && field.bytes.length <= MAX_KEY_BYTES && jsonEqual(key[name], field.parse())) continue;
    (errors ??= []).push({
      path: formatPointer(path),
      message: field ? 'differs from the key header' : 'is in the key header but not in the body',
    });
  }
  if (errors) throw fieldProblem('invalid_key', 'The key does not match the body', errors);
}

export function keyFromBody(body: JsonText, paths: KeyPaths): JsonObject {
  const key: JsonObject = {};
  const errors: FieldError[] = [];
  for (const [name, path] of paths) {
    const field = body.at(path);
    const fault = !field
      ? 'is missing'
      : field.kind === 'null'
        ? 'is null'
        : field.bytes.length > MAX_KEY_BYTES
          ? `is over ${MAX_KEY_BYTES} bytes`
          : undefined;
    if (fault) errors.push({ path: formatPointer(path), message: fault });
    else setField(key, name, field!.parse());
  }
  if (errors.length > 0)
    throw fieldProblem('invalid_key', "The body lacks the route's key fields, and no key header came", errors);
  return key;
}
