import { randomUUID } from 'node:crypto';
import { openLog } from '#src/log/open.js';
import { registry } from '#src/telemetry/metrics.js';
import { testConfig } from '../support/hookgate.js';
import { uniquePrefix } from '../support/kafka.js';
import { eventually } from '../support/wait.js';

/** Call it in a `describe`. Gives a function that registers something to stop after the test, last first. */
export function stoppedAfterEach() {
  const running = [];
  afterEach(async () => {
    while (running.length > 0) await running.pop().stop();
  });
  return (thing) => {
    let stopped;
    const once = { ...thing, stop: () => (stopped ??= thing.stop()) };
    running.push(once);
    return once;
  };
}

/** An embedded log of its own, or with `brokers` a topic prefix of its own. */
export async function freshLog(keep, settings, brokers = []) {
  const kafka = { brokers, topicPrefix: uniquePrefix(), partitions: 2 };
  const config = testConfig({ kafka, ...settings });
  const log = await openLog(config, { spool: false });
  keep({ stop: () => log.close() });
  return { config, log };
}

/** Every record that a topic holds, once it holds at least `count`. */
export async function recordsOf(log, topic, count = 0) {
  const total = await eventually(async () => {
    const sum = (await log.ends(topic)).reduce((a, b) => a + b, 0);
    return sum >= count && sum;
  });
  const records = [];
  if (total === 0) return records;
  const onBatch = async (batch) => void records.push(...batch.records);
  const reading = log.subscribe({ group: randomUUID(), topics: [topic], onBatch });
  await eventually(() => records.length >= total).finally(() => reading.stop());
  return records;
}

export async function metric(name, labels) {
  const { values } = await registry.getSingleMetric(`hookgate_${name}`).get();
  const matching = values.filter((entry) => Object.entries(labels).every(([key, text]) => entry.labels[key] === text));
  return matching.reduce((sum, { value }) => sum + value, 0);
}
