import type { JsonText } from '../../json/text.js';
import { normalizeTimestamp, timeKey } from '../../wdm/timestamp.js';
import type { Path, Scalar, ScalarType } from './condition.js';
import { foldCase } from './fold-case.js';
import { LIMITS } from './limits.js';

/** The value at a path of objects, unless it is null. */
export function nodeAt(record: JsonText, path: Path): JsonText | undefined {
  let node: JsonText | undefined = record;
  for (const name of path) node = node?.kind === 'object' ? node.get(name) : undefined;
  return node?.kind === 'null' ? undefined : node;
}

/** Text is cut where no comparison with a query's text could tell. */
function textOf(node: JsonText): string | undefined {
  return node.string()?.slice(0, LIMITS.characters + 2);
}

/** A value as a Test compares it; undefined if it has another type. */
export function readScalar(node: JsonText | undefined, type: ScalarType): Scalar | undefined {
  if (!node) return undefined;
  if (type === 'number') return node.kind === 'number' ? Number(node.toString()) : undefined;
  if (type === 'bool') return node.kind === 'boolean' ? node.toString() === 'true' : undefined;
  const text = textOf(node);
  if (text === undefined || type === 'text') return text;
  if (type === 'folded') return foldCase(text);
  const time = text.startsWith('0000') ? undefined : normalizeTimestamp(text);
  return time && timeKey(time);
}

export function nowKey(): string {
  return timeKey(new Date().toISOString());
}
