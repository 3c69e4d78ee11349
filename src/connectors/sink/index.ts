import type { Config } from '../../config/config.js';
import { Problem } from '../../core/problem.js';
import type { Replayer } from '../../log/dead-letter.js';
import type { Log, Running } from '../../log/log.js';
import type { Sink } from './sink.js';

/** Starts delivering for every sink. Throws a SettingError before it starts any. */
export async function startSinks({
  config,
  log,
}: {
  config: Config;
  log: Log;
}): Promise<Running & { replay: Replayer }> {
  const sinks = new Map<string, Sink>();
  const stop = async (): Promise<void> => void (await Promise.all([...sinks.values()].map((sink) => sink.stop())));
  try {
    for (const name of Object.keys(config.sinks)) {
      const { Sink } = await import('./sink.js');
      sinks.set(name, await Sink.create(name, config, log));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  for (const sink of sinks.values()) sink.start();
  return {
    async replay(letter) {
      const sink = sinks.get(letter.name ?? '');
      if (!sink) throw new Problem('not_found', `There is no sink named ${letter.name} in the configuration.`);
      await sink.replay(letter);
    },
    stop,
  };
}
