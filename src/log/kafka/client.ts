import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import kafkajs, { type Kafka, type KafkaConfig, type LogEntry, type RetryOptions } from 'kafkajs';
import { SettingError, type Config } from '../../config/config.js';
import { messageOf } from '../../core/problem.js';
import { logger } from '../../telemetry/logger.js';
import { registerCodecs } from './codecs.js';
import { encodeInOneBuffer, readBatchesOfAnyLength, silenceIdleTimer } from './patches.js';
import { Sockets } from './sockets.js';

silenceIdleTimer();
encodeInOneBuffer();
readBatchesOfAnyLength();
registerCodecs();

/** Every field is given, because kafkajs's defaults change with NODE_ENV. Longer retries are this adapter's own. */
export const quickRetries = (retries: number): RetryOptions => ({
  retries,
  initialRetryTime: 20,
  maxRetryTime: 250,
  factor: 0.2,
  multiplier: 2,
});

/** A kafkajs instance with sockets of its own. `close` ends them at once, whatever kafkajs is waiting for. */
export interface Client {
  kafka: Kafka;
  close(): void;
}

/** kafkajs calls even a topic that is yet to be made an error. What matters is logged where it is understood. */
function logKafkajs({ namespace, log }: LogEntry): void {
  const { message, error, broker } = log as { message: unknown; error?: unknown; broker?: string };
  const cause = error === undefined ? '' : `: ${messageOf(error)}`;
  logger.debug(`kafkajs ${namespace}: ${messageOf(message)}${cause}`, { service: 'Kafka', address: broker });
}

function tlsOptions(ssl: Config['kafka']['ssl']): KafkaConfig['ssl'] {
  if (!ssl || ssl === true) return ssl ? {} : undefined;
  if (!ssl.cert !== !ssl.key) throw new SettingError(['kafka', 'ssl'], 'needs both cert and key, or neither');
  const [ca, cert, key] = [ssl.ca, ssl.cert, ssl.key].map((path) => (path ? readFileSync(path) : undefined));
  if (ca?.includes('CERTIFICATE-----') === false)
    throw new SettingError(['kafka', 'ssl', 'ca'], 'holds no PEM certificate');
  try {
    return { secureContext: createSecureContext({ ca, cert, key }) };
  } catch (error) {
    throw new SettingError(['kafka', 'ssl'], `cannot be used: ${messageOf(error)}`);
  }
}

export class Clients {
  private readonly ssl: KafkaConfig['ssl'];
  private readonly sockets: Sockets;
  private readonly open = new Set<Client>();
  private closed = false;

  constructor(private readonly settings: Config['kafka']) {
    this.ssl = tlsOptions(settings.ssl);
    this.sockets = new Sockets(settings.brokers);
  }

  /** `patience` is how many seconds a broker may leave a request unanswered. */
  create(patience: number): Client {
    const { brokers, sasl } = this.settings;
    const own = new Set<Socket>();
    const kafka = new kafkajs.Kafka({
      clientId: 'hookgate',
      brokers,
      ssl: this.ssl,
      sasl: sasl as KafkaConfig['sasl'],
      connectionTimeout: 5000,
      authenticationTimeout: 10_000,
      enforceRequestTimeout: false,
      retry: quickRetries(brokers.length),
      logLevel: kafkajs.logLevel.WARN,
      logCreator: () => logKafkajs,
      socketFactory: (target) => {
        if (this.closed || !this.open.has(client)) throw new Error('the client is closed');
        const socket = this.sockets.dial(target, patience);
        own.add(socket.on('close', () => own.delete(socket)));
        return socket;
      },
    });
    const client = {
      kafka,
      close: (): void => {
        this.open.delete(client);
        for (const socket of own) socket.destroy(new Error('the client is closed'));
      },
    };
    this.open.add(client);
    return client;
  }

  close(): void {
    this.closed = true;
    for (const client of this.open) client.close();
    this.sockets.close();
  }
}
