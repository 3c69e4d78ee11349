import type { Config } from '../../config/config.js';
import { Problem } from '../../core/problem.js';
import type { Replayer } from '../../log/dead-letter.js';
import type { Log, Running } from '../../log/log.js';
import type { Pipeline } from './pipeline.js';
import { checkPipelines } from './topics.js';

export { pipelineTopics } from './topics.js';

interface Parts {
  config: Config;
  log: Log;
}

/** Starts the pipelines. Throws a SettingError before it starts any. */
export async function startPipelines({ config, log }: Parts): Promise<Running & { replay: Replayer }> {
  checkPipelines(config);
  const pipelines = new Map<string, Pipeline>();
  const stop = async (): Promise<void> => void (await Promise.all([...pipelines.values()].map((one) => one.stop())));
  try {
    for (const name of Object.keys(config.pipelines)) {
      const { Pipeline } = await import('./pipeline.js');
      pipelines.set(name, await Pipeline.create(name, config, log));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  for (const pipeline of pipelines.values()) pipeline.start();
  return {
    async replay(letter) {
      const pipeline = pipelines.get(letter.name ?? '');
      if (!pipeline) throw new Problem('not_found', `There is no pipeline named ${letter.name} in the configuration.`);
      await pipeline.replay(letter);
    },
    stop,
  };
}
