import { Problem } from '../core/problem.js';
import { LETTER_HEADER } from '../log/dead-letter.js';
import type { Log, LogRecord } from '../log/log.js';

/** Appends a dead letter. One too large for the dead-letter topic is kept without its data, so that it blocks nothing. */
export async function appendLetter(log: Log, letter: LogRecord): Promise<void> {
  try {
    await log.append([letter]);
  } catch (error) {
    if (!(error instanceof Problem) || error.code !== 'too_large') throw error;
    const headers = { ...letter.headers, [LETTER_HEADER.withheld]: 'true' };
    await log.append([{ ...letter, key: null, value: null, headers }]);
  }
}
