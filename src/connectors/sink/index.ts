import type { Config } from '../../config/config.js';
import type { Replayer } from '../../log/dead-letter.js';
import type { Log, Running } from '../../log/log.js';
import { startAll } from '../running.js';

/** Starts delivering for every sink. Throws a SettingError before it starts any. */
export function startSinks({ config, log }: { config: Config; log: Log }): Promise<Running & { replay: Replayer }> {
  return startAll('sink', Object.keys(config.sinks), async (name) =>
    (await import('./sink.js')).Sink.create(name, config, log),
  );
}
