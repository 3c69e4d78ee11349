import type { Config } from '../config/config.js';
import type { Log } from './log.js';
import { EmbeddedLog } from './sqlite/embedded-log.js';

export function openLog(config: Config, _options: { spool: boolean }): Promise<Log> {
  return Promise.resolve(new EmbeddedLog(config));
}
