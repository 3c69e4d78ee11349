import { startSinks } from '#src/connectors/sink/index.js';
import { startEndpoint } from '../../support/endpoint.js';
import { eventually } from '../../support/wait.js';
import { freshLog, recordsOf } from '../support.js';

let made = 0;

/** A raw record of the topic `orders`, keyed by `id`. `value` may be text or null. */
export function order(id, value = { id }, rest = {}) {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const key = Buffer.from(JSON.stringify({ id }));
  return { topic: 'orders', topicKind: 'raw', key, value: value && Buffer.from(text), headers: {}, ...rest };
}

/** A running sink of the topic `orders`, which holds `records` when it starts, and its endpoint. */
export async function sinkOf(keep, { path = '/in', answer, records = [], brokers, url, ...settings } = {}) {
  const endpoint = await startEndpoint(answer);
  const name = `sink${++made}`;
  const retry = { backoffMs: 1, maxBackoffMs: 10, attempts: 2, ...settings.retry };
  const sink = { topics: ['orders'], url: url ?? endpoint.url + path, ...settings, retry };
  const { config, log } = await freshLog(keep, { sinks: { [name]: sink } }, brokers);
  if (records.length > 0) await log.append(records);
  const start = async () => keep(await startSinks({ config, log }));
  return {
    name,
    config,
    log,
    endpoint,
    start,
    running: await start(),
    letters: (count) => recordsOf(log, 'hookgate.dlq', count),
    /** The accepted requests, once there are `count`. */
    accepted: (count) => eventually(() => endpoint.accepted().length >= count && endpoint.accepted()),
    tried: (count) => eventually(() => endpoint.requests.length >= count && endpoint.requests),
  };
}

export const bodies = (requests) => requests.map(({ body }) => body);
export const range = (count) => Array.from({ length: count }, (_, index) => index);
