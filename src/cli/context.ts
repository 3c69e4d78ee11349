import type { Command } from 'commander';
import type { Config } from '../config/config.js';
import { loadConfig, type LoadedConfig } from '../config/load.js';
import type { Gateway, GatewayParts } from '../ingest/gateway.js';
import type { Log } from '../log/log.js';
import { configureLog } from '../telemetry/logger.js';

let lastLoaded: LoadedConfig | undefined;

/** Reads the configuration that a command's `--config` names, anew on each call. */
export function loadedConfigOf(command: Command): LoadedConfig {
  return (lastLoaded = loadConfig(command.optsWithGlobals<{ config?: string }>().config));
}

/** The configuration of a command that prints results: its log lines go to standard error, and only warnings. */
export function configOf(command: Command): Config {
  const { config } = loadedConfigOf(command);
  configureLog({ output: process.stderr, level: config.logLevel === 'info' ? 'warn' : config.logLevel });
  return config;
}

/** Gives a SettingError its place in the file. */
export function explain(error: unknown): unknown {
  return lastLoaded ? lastLoaded.explain(error) : error;
}

/** Aborts on the first SIGINT or SIGTERM. A second signal ends the process at once. */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  const stop = (): void => (stopping.signal.aborted ? process.exit(1) : stopping.abort());
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return stopping.signal;
}

/** Runs `work` on the log, beside any running server and without the spool. */
export async function withLog<T>(config: Config, work: (log: Log) => Promise<T>): Promise<T> {
  (await import('./data-dir.js')).ensureDataDir(config);
  const log = await (await import('../log/open.js')).openLog(config, { spool: false });
  try {
    return await work(log);
  } finally {
    await log.close();
  }
}

/** The patterns of the topics that pipelines and sinks write. */
export async function connectorTopicsOf(config: Config): Promise<string[]> {
  const has = (table: object): boolean => Object.keys(table).length > 0;
  return [
    ...(has(config.pipelines) ? (await import('../connectors/pipeline/index.js')).pipelineTopics(config) : []),
    ...(has(config.sinks) ? (await import('../connectors/sink/topics.js')).sinkTopics(config) : []),
  ];
}

/** Compiles the routes. The gateway is also the `Intake` of sources and backfills; the caller closes it. */
export async function openGateway(
  config: Config,
  log: Log,
  shared?: Pick<GatewayParts, 'duplicates' | 'quota'>,
): Promise<Gateway> {
  const [{ Gateway }, { nodeIdOf }] = await Promise.all([import('../ingest/gateway.js'), import('./data-dir.js')]);
  return Gateway.open({
    ...shared,
    config,
    log,
    nodeId: nodeIdOf(config),
    connectorTopics: await connectorTopicsOf(config),
  });
}
