import type { Config } from '../config/config.js';
import type { Log } from './log.js';

const FIRST_CONTACT_MS = 2000;

/**
 * Opens Kafka if brokers are set, else the embedded log, and returns promptly even if Kafka is away. With `spool`, the
 * caller must be the only such user of the data directory: it spools there, and forwards what it finds there.
 */
export async function openLog(config: Config, options: { spool: boolean }): Promise<Log> {
  if (config.kafka.brokers.length === 0) return new (await import('./sqlite/embedded-log.js')).EmbeddedLog(config);
  const log = new (await import('./kafka/kafka-log.js')).KafkaLog(config, options);
  await log.firstContact(FIRST_CONTACT_MS);
  return log;
}
