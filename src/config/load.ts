import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { SetupError } from '../core/problem.js';
import { formatPointer } from '../json/pointer.js';
import { isJsonObject } from '../json/value.js';
import { registerSecret } from '../telemetry/secrets.js';
import { ALL_SCOPES, SettingError, type Config } from './config.js';
import { applyOverrides, substitute, type Environment } from './environment.js';
import { ConfigFile } from './file.js';
import { completeSettings } from './validate.js';

export const DEFAULT_CONFIG_PATH = 'config/hookgate.yaml';

export interface LoadedConfig {
  config: Config;
  /** The file that was read, if any. */
  path: string | undefined;
  /** Gives a SettingError its place in the file; any other error is returned as it is. */
  explain: (error: unknown) => unknown;
}

function addDefaultKey(config: Config, key: string | undefined): void {
  if (key === undefined) return;
  if (key.trim() === '') throw new SetupError('HOOKGATE_API_KEY is empty. Give it a key, or unset it.');
  registerSecret(key.trim());
  config.keys = config.keys.filter(({ name }) => name !== 'default');
  config.keys.push({ name: 'default', key: key.trim(), scopes: [...ALL_SCOPES] });
}

/** `orders:` with nothing after it is a route with every default. */
function fillBareRoutes({ routes }: Record<string, unknown>): void {
  if (isJsonObject(routes)) for (const name of Object.keys(routes)) routes[name] ??= {};
}

/** Checks settings that are already a tree, and completes them. Throws a SetupError that lists every fault. */
export function buildConfig(input: unknown, environment: Environment = {}, file?: ConfigFile): LoadedConfig {
  if (!isJsonObject(input)) throw new SetupError(`${file?.path ?? 'The configuration'} must hold a table of settings.`);
  const settings: Record<string, unknown> = structuredClone(input);
  const overridden = applyOverrides(settings, environment);
  const report = (errors: SettingError[]): SetupError => {
    const lines = errors.map((error) => {
      const place = overridden.get(formatPointer(error.path.slice(0, 2))) ?? file?.placeOf(error.path);
      return `${place ? `${place}: ` : ''}${error.message}.`;
    });
    return new SetupError([...new Set(lines)].join('\n'));
  };

  const variables = substitute(settings, environment, overridden);
  if (variables.errors.length > 0) throw report(variables.errors);
  fillBareRoutes(settings);
  const baseDir = file ? dirname(resolve(file.path)) : process.cwd();
  const errors = completeSettings(settings, baseDir, new Set([...variables.pointers, ...overridden.keys()]));
  if (errors.length > 0) throw report(errors);

  const config = settings as Config;
  config.dataDir = resolve(config.dataDir);
  addDefaultKey(config, environment.HOOKGATE_API_KEY);
  return { config, path: file?.path, explain: (error) => (error instanceof SettingError ? report([error]) : error) };
}

/** Reads the file named by the flag, else by HOOKGATE_CONFIG, else the default one if it exists. */
export function loadConfig(flag?: string, environment: Environment = process.env): LoadedConfig {
  const path =
    flag ?? (environment.HOOKGATE_CONFIG || (existsSync(DEFAULT_CONFIG_PATH) ? DEFAULT_CONFIG_PATH : undefined));
  const file = path === undefined ? undefined : new ConfigFile(path);
  return buildConfig(file ? file.settings() : {}, environment, file);
}
