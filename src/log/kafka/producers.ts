import kafkajs, { type Message, type Producer } from 'kafkajs';
import { quickRetries, type Client, type Clients } from './client.js';

const PATIENCE_SECONDS = 5;
/** Shorter than the patience, so that a leader that waits for its followers is not taken for a frozen one. */
const REPLICATION_TIMEOUT_MS = 3000;
/** The first topics get a producer each. Later ones share, since every send costs more for each topic of its producer. */
const UNSHARED = 8;
const MOST_TOPICS = 32;

/** kafkajs resolved a send without writing it, as it does for a partition that is not there. */
export class NotWritten extends Error {}

/** An idempotent kafkajs producer. Its users send one batch at a time to a partition. */
export class PooledProducer {
  /** Every topic it has ever been lent for: kafkajs keeps their sequence numbers and asks for their metadata. */
  readonly topics = new Set<string>();
  users = 0;
  closed = false;
  private readonly client: Client;
  private readonly producer: Producer;
  private connecting: Promise<void> | undefined;

  constructor(clients: Clients) {
    this.client = clients.create(PATIENCE_SECONDS);
    this.producer = this.client.kafka.producer({
      idempotent: true,
      allowAutoTopicCreation: false,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      retry: quickRetries(1),
    });
  }

  connect(): Promise<void> {
    return (this.connecting ??= this.producer.connect());
  }

  /** After a rejection, the only batch that this producer may send to that partition is the very same one. */
  async send(topic: string, partition: number, messages: Message[]): Promise<void> {
    const written = await this.producer.send({ topic, messages, acks: -1, timeout: REPLICATION_TIMEOUT_MS });
    if (!written.some((result) => result.partition === partition && result.errorCode === 0)) {
      throw new NotWritten(`Kafka did not write to partition ${partition} of ${topic}`);
    }
  }

  close(): void {
    this.closed = true;
    this.client.close();
  }
}

export class Producers {
  private readonly open = new Set<PooledProducer>();

  constructor(private readonly clients: Clients) {}

  /** Gives a producer that has never written to the topic. */
  lend(topic: string): PooledProducer {
    const hasRoom = ({ topics }: PooledProducer): boolean => topics.size < MOST_TOPICS && !topics.has(topic);
    const producer =
      (this.open.size > UNSHARED && [...this.open].slice(UNSHARED).find(hasRoom)) || new PooledProducer(this.clients);
    this.open.add(producer);
    producer.topics.add(topic);
    producer.users++;
    return producer;
  }

  /** Takes back a producer that has failed. It is lent to no one else, and closes when its last user leaves. */
  discard(producer: PooledProducer): void {
    this.open.delete(producer);
    if (--producer.users === 0) producer.close();
  }
}
