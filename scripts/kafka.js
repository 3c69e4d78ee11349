// `npm run kafka`: one Apache Kafka node on loopback, for trying things out.
import { resolve } from 'node:path';
import { InvalidArgumentError, program } from 'commander';
import { kafkaCluster } from './kafka/broker.js';

function portNumber(text) {
  if (!/^\d+$/.test(text) || Number(text) < 1 || Number(text) > 65534) throw new InvalidArgumentError('Not a port.');
  return Number(text);
}

const { port, dir } = program
  .name('npm run kafka --')
  .option('--port <number>', 'the port for clients; the next one is used too', portNumber, 9092)
  .option('--dir <path>', 'where the broker keeps its data', 'data/kafka')
  .parse()
  .opts();

const kafka = kafkaCluster({ dir: resolve(dir), ports: [{ port, controllerPort: port + 1 }] });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => kafka.stop().then(() => process.exit()));

try {
  console.log('Starting Apache Kafka. The first start fetches its jars with Maven.');
  await kafka.start();
  console.log(`Kafka is ready; Ctrl-C stops it. In another terminal:\n\n  KAFKA_BROKERS=${kafka.brokers} npm start\n`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
