import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { derivedId } from '../../core/ids.js';
import { messageOf, Problem } from '../../core/problem.js';
import { logger } from '../../telemetry/logger.js';
import { sizeOf } from '../admission.js';
import { DEAD_LETTER_TOPIC, deadLetter, LETTER_HEADER } from '../dead-letter.js';
import { RECORD_FORMAT } from '../headers.js';
import type { Entry } from '../kafka/round.js';
import type { TopicSender } from '../kafka/sender.js';
import type { LogRecord } from '../log.js';
import type { Spooled } from './spool.js';

/** Resolves when Kafka has acknowledged or refused each record, with the refusals. */
function sendAll(sender: TopicSender, records: Pick<Entry, 'record' | 'bytes'>[]): Promise<Map<LogRecord, Error>> {
  return new Promise((resolve) => {
    const refusals = new Map<LogRecord, Error>();
    let left = records.length;
    const waiter = {
      settle({ record }: Entry, refusal?: Error): void {
        if (refusal) refusals.set(record, refusal);
        if (--left === 0) resolve(refusals);
      },
    };
    for (const { record, bytes } of records) sender.push({ record, bytes, waiter });
  });
}

/** Sends spooled records on, and makes sure of each: in its topic, as a dead letter, or at worst in a file. */
export class Forwarder {
  constructor(
    private readonly dataDir: string,
    private readonly logId: string,
    private readonly letters: TopicSender,
  ) {}

  async forward(sender: TopicSender, chunk: Spooled[]): Promise<void> {
    const refusals = await sendAll(sender, chunk);
    const refused = chunk.filter(({ record }) => refusals.has(record));
    await Promise.all(refused.map((spooled) => this.deadLetter(spooled, refusals.get(spooled.record)!)));
  }

  private async deadLetter({ record, offset }: Spooled, refusal: Error): Promise<void> {
    const id = derivedId(`spool/${this.logId}/${record.topic}/${offset}`);
    const code = refusal instanceof Problem ? refusal.code : 'internal';
    const letter = deadLetter(
      { ...record, partition: undefined },
      { id, stage: 'spool', code, detail: refusal.message },
    );
    if (record.topic !== DEAD_LETTER_TOPIC && !(await this.send(letter))) return;

    const path = this.keep(id, record);
    const detail = `${refusal.message} It cannot be a dead letter either, and is kept in ${path}.`;
    const headers = { ...letter.headers, [LETTER_HEADER.detail]: detail, [LETTER_HEADER.withheld]: 'true' };
    logger.error(detail, { letterId: id, topic: record.topic });
    const lastRefusal = await this.send({ ...letter, key: Buffer.from(id), value: null, headers });
    if (lastRefusal) logger.error(`Could not write the dead letter: ${messageOf(lastRefusal)}`, { letterId: id });
  }

  private async send(record: LogRecord): Promise<Error | undefined> {
    return (await sendAll(this.letters, [{ record, bytes: sizeOf(record) }])).get(record);
  }

  private keep(id: string, { topic, key, value, headers }: LogRecord): string {
    const path = join('refused', `${id}.json`);
    const kept = {
      format: RECORD_FORMAT,
      topic,
      headers,
      keyBase64: key?.toString('base64') ?? null,
      valueBase64: value?.toString('base64') ?? null,
    };
    mkdirSync(join(this.dataDir, 'refused'), { recursive: true });
    writeFileSync(join(this.dataDir, path), JSON.stringify(kept), { flush: true });
    return path;
  }
}
