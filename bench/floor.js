// The floor: bare node:http to kafkajs, with no check and no record. One batched send at a time, acks=all.
import { createServer } from 'node:http';
import kafkajs from 'kafkajs';

const [port, broker] = process.argv.slice(2);
const kafka = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING });
const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
await producer.connect();

let waiting = [];
let sending = false;

async function sendWaiting() {
  sending = true;
  while (waiting.length > 0) {
    const batch = waiting;
    waiting = [];
    await producer.send({ topic: 'floor_job', acks: -1, messages: batch.map(({ message }) => message) });
    for (const { response } of batch) response.writeHead(202, { 'Content-Length': 2 }).end('{}');
  }
  sending = false;
}

createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    waiting.push({ response, message: { key: request.headers.key, value: Buffer.concat(chunks) } });
    if (!sending) void sendWaiting();
  });
}).listen(Number(port), '127.0.0.1');
