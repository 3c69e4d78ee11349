import { Problem } from '../core/problem.js';
import { deadLetter, LETTER_HEADER } from '../log/dead-letter.js';
import { HEADER, headerOf } from '../log/headers.js';
import type { Log, LogRecord } from '../log/log.js';
import { logger } from '../telemetry/logger.js';
import { counter } from '../telemetry/metrics.js';
import type { BatchFold } from './batch.js';

const corrections = counter('corrections_total', 'Corrections appended, by what called for them.', ['cause']);
const ignoredChanges = counter(
  'ignored_content_changes_total',
  "Records that tried to change an Action's fixed content.",
);

/** Appends a record, or gives the reason why its topic will never take it. */
async function refusalOf(log: Log, record: LogRecord): Promise<Problem | undefined> {
  try {
    await log.append([record], { direct: true });
    return undefined;
  } catch (error) {
    if (error instanceof Problem && !error.retryable) return error;
    throw error;
  }
}

/** If the dead-letter topic cannot take the value, the letter still says where in the log it is. */
async function appendLetter(log: Log, letter: LogRecord): Promise<void> {
  if (!(await refusalOf(log, letter))) return;
  const own = Object.entries(letter.headers).filter(([name]) => Object.values<string>(LETTER_HEADER).includes(name));
  const headers = { ...Object.fromEntries(own), [LETTER_HEADER.withheld]: 'true' };
  await log.append([{ ...letter, key: null, value: null, headers }], { direct: true });
}

/** A record that its topic refuses for good must not stall the partition, so it becomes a dead letter. */
async function appendOrBury(log: Log, record: LogRecord): Promise<void> {
  const refusal = await refusalOf(log, record);
  if (refusal)
    await appendLetter(log, deadLetter(record, { stage: 'materializer', code: refusal.code, detail: refusal.message }));
}

/** Appends the corrections, deletes of children and dead letters that a batch calls for, once `check` has passed. */
export async function appendEffects(log: Log, batch: BatchFold, check: () => Promise<void>): Promise<void> {
  const corrected = batch.corrections();
  const records = corrected.flatMap((correction) => correction.records).concat(batch.orphanDeletes());
  if (records.length + batch.failures.length === 0) return;
  await check();
  await Promise.all([
    ...records.map((record) => appendOrBury(log, record)),
    ...batch.failures.map(([original, failure]) => appendLetter(log, deadLetter(original, failure))),
  ]);
  for (const { cause } of corrected) corrections.inc({ cause });
  ignoredChanges.inc(batch.ignoredContent.length);
  for (const { source } of batch.ignoredContent) {
    const { topic, partition, offset } = source;
    logger.info("Ignored a change to an Action's content", {
      topic,
      partition,
      offset,
      requestId: headerOf(source, HEADER.requestId),
    });
  }
}
