import { openLog } from '#src/log/open.js';
import { testConfig } from '../../support/hookgate.js';
import { uniquePrefix } from '../../support/kafka.js';
import { eventually } from '../../support/wait.js';

const bytes = (text) => (text === null ? null : Buffer.from(text));

export function record(topic, key, value, more = {}) {
  return { topic, topicKind: 'raw', key: bytes(key), value: bytes(value), headers: {}, ...more };
}

export const kafkaConfig = (brokers, { kafka, ...settings } = {}) =>
  testConfig({ kafka: { brokers, topicPrefix: uniquePrefix(), ...kafka }, ...settings });

/** Gives an `openLog` whose logs are closed after each test of the calling suite. */
export function logOpener() {
  const logs = [];
  afterEach(() => Promise.all(logs.splice(0).map((log) => log.close())));
  return async (config, options = { spool: false }) => {
    const log = await openLog(config, options);
    logs.push(log);
    return log;
  };
}

/** Subscribes, and gathers the records as they come, with keys and values as text. */
export function gather(log, options) {
  const records = [];
  const running = log.subscribe({
    group: 'readers',
    ...options,
    async onBatch(batch) {
      await options.onBatch?.(batch);
      for (const read of batch.records) {
        records.push({ ...read, key: read.key?.toString() ?? null, value: read.value?.toString() ?? null });
      }
    },
  });
  const values = () => records.map(({ value }) => value);
  const until = (count) => eventually(() => records.length >= count && records);
  return { records, values, until, stop: () => running.stop() };
}

/** Appends until the log takes the records directly, so that a slow first use of a topic cannot fail a test. */
export const appendSurely = (log, records) => eventually(() => log.append(records, { direct: true }));

export const spoolEmpties = (log) => eventually(() => log.status().spool.records === 0);

/** Each key's values in the order of their first appearances. */
export function valuesByKey(records) {
  const byKey = {};
  for (const { key, value } of records) if (!(byKey[key] ??= []).includes(value)) byKey[key].push(value);
  return byKey;
}
