import type { Config } from '../../config/config.js';
import type { Replayer } from '../../log/dead-letter.js';
import type { Log, Running } from '../../log/log.js';
import { startAll } from '../running.js';
import { checkPipelines } from './topics.js';

export { pipelineTopics } from './topics.js';

interface Parts {
  config: Config;
  log: Log;
}

/** Starts the pipelines. Throws a SettingError before it starts any. */
export async function startPipelines({ config, log }: Parts): Promise<Running & { replay: Replayer }> {
  checkPipelines(config);
  return startAll('pipeline', Object.keys(config.pipelines), async (name) =>
    (await import('./pipeline.js')).Pipeline.create(name, config, log),
  );
}
