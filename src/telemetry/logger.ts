import winston from 'winston';
import Transport from 'winston-transport';
import { VERSION } from '../core/package.js';
import { isoNow } from '../core/time.js';
import { callerOf, type CallSite } from './call-site.js';
import { maskSecrets } from './secrets.js';

const LEVELS = { fatal: 0, error: 1, warn: 2, info: 3, debug: 4, trace: 5 };
export type LogLevel = keyof typeof LEVELS;

/** Extra fields of a line. `entity` is the key's name; an outside service goes in `service` and `address`. */
export type LogFields = Record<string, string | number | boolean | undefined>;
export type LogCall = (message: string, fields?: LogFields) => void;

interface Entry {
  level: LogLevel;
  message: string;
  site: CallSite;
  fields: LogFields | undefined;
  [LINE]?: string;
}

/** Where winston's transports look for the finished line. */
const LINE: unique symbol = Symbol.for('message');

const jsonLine = winston.format((info) => {
  const entry = info as unknown as Entry;
  const { level, message, site, fields } = entry;
  const line = {
    level: level.toUpperCase(),
    time: isoNow(),
    appId: 'hookgate',
    appVersion: VERSION,
    class: site.class,
    method: site.method,
    line: site.line,
    message,
    entity: 'system',
  };
  entry[LINE] = JSON.stringify(Object.assign(line, fields, { entity: fields?.entity ?? 'system' }));
  return info;
});

let output: { write(text: string): unknown } = process.stdout;
let pending = '';

/** Lines are written once per turn of the event loop, which under load spares a system call for each request. */
export function flushLog(): void {
  if (pending === '') return;
  const lines = pending;
  pending = '';
  output.write(maskSecrets(lines));
}
process.on('exit', flushLog);

/** Takes finished lines: winston's, or a worker process's. */
export function writeLogLines(lines: string): void {
  if (pending === '') setImmediate(flushLog);
  pending += lines;
}

const batches = new Transport({
  log(entry: Entry, done: () => void): void {
    writeLogLines(`${entry[LINE]}\n`);
    done();
  },
});

const root = winston.createLogger({
  levels: LEVELS,
  level: 'info',
  format: jsonLine(),
  transports: [batches],
});

export function configureLog(options: { level?: LogLevel; output?: typeof output }): void {
  flushLog();
  root.level = options.level ?? root.level;
  output = options.output ?? output;
}

function logCall(level: LogLevel, { oneSite }: { oneSite: boolean }): LogCall {
  let site: CallSite | undefined;
  return function call(message, fields): void {
    if (LEVELS[level] > LEVELS[root.level as LogLevel]) return;
    if (!site || !oneSite) site = callerOf(call);
    root.log({ level, message, site, fields });
  };
}

export const logger = Object.fromEntries(
  Object.keys(LEVELS).map((level) => [level, logCall(level as LogLevel, { oneSite: false })]),
) as Record<LogLevel, LogCall>;

/** A log call for one line of code on a hot path: it looks up its place in the source only the first time. */
export function logAtOneSite(level: LogLevel): LogCall {
  return logCall(level, { oneSite: true });
}
