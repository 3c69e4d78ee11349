import { startPipelines } from '#src/connectors/pipeline/index.js';
import { sharedKafka } from '../../support/kafka.js';
import { readAll } from '../../support/records.js';
import { eventually } from '../../support/wait.js';
import { freshLog, stoppedAfterEach } from '../support.js';

/**
 * Declares `suite(open, keep)` once for each log. `open(pipeline)` gives a fresh `log`, and `start(changes)`, which
 * runs the pipeline under the name `p`.
 */
export function onBothLogs(title, suite) {
  for (const backend of ['embedded', 'Kafka']) {
    describe(`${title} on the ${backend} log`, () => {
      const keep = stoppedAfterEach();
      let brokers;
      if (backend === 'Kafka') {
        before(async function () {
          ({ brokers } = await sharedKafka(this));
        });
      }
      suite(async (pipeline, settings) => {
        const { config, log } = await freshLog(keep, { pipelines: { p: pipeline }, ...settings }, brokers);
        const start = async (changes) => keep(await startPipelines({ config: { ...config, ...changes }, log }));
        return { log, start };
      }, backend);
    });
  }
}

export const countOf = async (log, topic) => (await log.ends(topic)).reduce((a, b) => a + b, 0);

/** A topic's records as text, once it has at least `count`. */
export async function written(log, topic, count) {
  await eventually(async () => (await countOf(log, topic)) >= count);
  return readAll(log, topic);
}
