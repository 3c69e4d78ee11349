import { hash } from 'node:crypto';
import { Problem } from '../core/problem.js';

const FORMAT = 1;
const CHECK_LENGTH = 11;

/** Catches a damaged cursor and one from another list. It is no signature: a cursor grants nothing. */
function checkOf(list: string, body: string): string {
  return hash('sha256', `${FORMAT}/${list}/${body}`, 'base64url').slice(0, CHECK_LENGTH);
}

/** `list` names what is walked; a cursor is good for that alone. */
export function writeCursor(list: string, place: (string | number)[]): string {
  const body = Buffer.from(JSON.stringify(place)).toString('base64url');
  return `${checkOf(list, body)}${body}`;
}

function placeOf(body: string): unknown[] {
  try {
    return [...(JSON.parse(Buffer.from(body, 'base64url').toString()) as unknown[])];
  } catch {
    return [];
  }
}

/** Gives back what `writeCursor` took, each part having passed its test. */
export function readCursor<T extends unknown[]>(
  list: string,
  cursor: string,
  tests: ((part: unknown) => boolean)[],
): T {
  const body = cursor.slice(CHECK_LENGTH);
  const place = cursor.slice(0, CHECK_LENGTH) === checkOf(list, body) ? placeOf(body) : [];
  if (tests.every((test, index) => test(place[index]))) return place as T;
  const message = 'is not one that this list gave, or the store has been rebuilt since';
  throw new Problem('invalid_query', `The cursor ${message}. Start again without it.`, {
    errors: [{ path: '/cursor', message }],
  });
}
