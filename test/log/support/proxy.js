import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort } from '../../support/wait.js';

export const API = { produce: 0, fetch: 1, metadata: 3, heartbeat: 12, createTopics: 19, initProducerId: 22 };

const int16 = (number) => Buffer.from([number >> 8, number]);
const int32 = (number) => Buffer.from([number >> 24, number >> 16, number >> 8, number]);
const string = (text) => Buffer.concat([int16(text.length), Buffer.from(text)]);
const framed = (...parts) => Buffer.concat([int32(Buffer.concat(parts).length), ...parts]);

function onFrames(socket, handle) {
  let header;
  socket.on('readable', () => {
    for (let body; (header ??= socket.read(4)) && (body = socket.read(header.readInt32BE(0))); header = undefined) {
      handle(Buffer.concat([header, body]));
    }
  });
}

/** The topic, partition and record count of a Produce request that has one partition. */
function produceTarget(frame) {
  const topicAt = 14 + frame.readInt16BE(12) + 12;
  const topicEnd = topicAt + 2 + frame.readInt16BE(topicAt);
  return {
    acks: frame.readInt16BE(topicAt - 10),
    topic: frame.toString('utf8', topicAt + 2, topicEnd),
    partitions: frame.readInt32BE(topicEnd),
    partition: frame.readInt32BE(topicEnd + 4),
    count: frame.readInt32BE(topicEnd + 12 + 57),
  };
}

/** A broker's answer to a Produce request (version 7) that it refuses. */
export function produceError({ frame, topic, partition }, code) {
  const body = [int32(1), string(topic), int32(1), int32(partition), int16(code), Buffer.alloc(24, 0xff), int32(0)];
  return framed(frame.subarray(8, 12), ...body);
}

/** A broker's answer to a CreateTopics request (version 3) that it refuses. */
export function createError({ frame }, topic, code) {
  return framed(frame.subarray(8, 12), int32(0), int32(1), string(topic), int16(code), int16(-1));
}

/**
 * Stands between a client and the real broker, to cause the faults that a broker cannot be told to make. `intercept`
 * sees each request, and may give a Buffer to answer in the broker's place, `'swallow'`, `'hang up'`, or `'lose reply'`
 * (the broker gets the request, and the connection ends before its answer).
 */
export async function startProxy([broker]) {
  const [host, brokerPort] = broker.split(':');
  const port = await freePort();
  const advertised = Buffer.concat([string(host), int32(Number(brokerPort))]);
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host, port: Number(brokerPort), noDelay: true });
    let lostReply;
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket
        .on('error', () => undefined)
        .on('close', () => (sockets.delete(socket), client.destroy(), upstream.destroy()));
    }
    onFrames(client, (frame) => {
      const api = frame.readInt16BE(4);
      const verdict = proxy.intercept?.({ api, frame, ...(api === API.produce && produceTarget(frame)) });
      if (verdict === 'lose reply') lostReply = frame.readInt32BE(8);
      if (verdict === 'hang up') client.destroy();
      else if (Buffer.isBuffer(verdict)) client.write(verdict);
      else if (verdict !== 'swallow') upstream.write(frame);
    });
    onFrames(upstream, (frame) => {
      if (frame.readInt32BE(4) === lostReply) return client.destroy();
      const at = frame.indexOf(advertised);
      if (at >= 0) frame.writeInt32BE(port, at + advertised.length - 4);
      client.write(frame);
    });
  });

  const proxy = {
    brokers: [`${host}:${port}`],
    intercept: undefined,
    up: () => once(server.listen(port, host), 'listening'),
    async down() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
    /** Hands the broker a request that was swallowed earlier, and waits for its answer. */
    async deliver(frame) {
      const socket = connect({ host, port: Number(brokerPort) });
      socket.write(frame);
      await once(socket, 'data');
      socket.destroy();
    },
  };
  await proxy.up();
  return proxy;
}
