// The only changes to kafkajs's private modules. They are written for its version 2.2.4.
import { createRequire } from 'node:module';
import RequestQueue from 'kafkajs/src/network/requestQueue/index.js';
import Decoder from 'kafkajs/src/protocol/decoder.js';
import Encoder from 'kafkajs/src/protocol/encoder.js';
import decodeBatch from 'kafkajs/src/protocol/recordBatch/v0/decoder.js';
import produce from 'kafkajs/src/protocol/requests/produce/index.js';
import { encodeProduce, SizedMessage } from './encode.js';
import { HEADROOM, RequestBuffer } from './request-buffers.js';

/** kafkajs re-arms this timer every millisecond even when no request waits, which keeps an idle process busy. */
export function silenceIdleTimer(): void {
  const schedule = RequestQueue.prototype.scheduleCheckPendingRequests;
  RequestQueue.prototype.scheduleCheckPendingRequests = function whenRequestsWait(): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

/**
 * kafkajs copies each record about ten times as it encodes a request, and allocates a buffer for every header. This
 * adapter's own sends, which have one partition each, are written into one buffer instead.
 */
export function encodeInOneBuffer(): void {
  const { protocol } = produce;
  produce.protocol = (wanted) => (args) => {
    const built = protocol(wanted)(args);
    const { topic, partitions: [batch] = [] } = args.topicData[0] ?? {};
    if (wanted.version < 3 || !(batch?.messages[0] instanceof SizedMessage)) return built;
    const { request, response } = built;
    const memory = new RequestBuffer();
    const fields = { ...args, ...batch, topic: topic!, messages: batch.messages as SizedMessage[] };
    request.encode = () => {
      const buf = encodeProduce(fields, Date.now(), memory.allocate);
      return Object.assign(new Encoder(1), { buf, offset: buf.length, headroom: HEADROOM });
    };
    const decode = (answer: Buffer): unknown => {
      memory.release();
      return response.decode(answer);
    };
    return { request, response: { decode, parse: response.parse } };
  };

  // kafkajs then puts the header, and the length, in front by copying the whole request behind them.
  const { writeEncoder } = Encoder.prototype;
  Encoder.prototype.writeEncoder = function intoHeadroom(rest): Encoder {
    const { offset: head } = this;
    if (!(head <= (rest?.headroom ?? -1))) return writeEncoder.call(this, rest);
    const buf = Buffer.from(rest.buf.buffer, rest.buf.byteOffset - head, head + rest.offset);
    this.buf.copy(buf, 0, 0, head);
    return Object.assign(this, { buf, offset: buf.length, headroom: rest.headroom! - head });
  };
}

/** kafkajs passes a batch's records to one call as arguments, so a batch of over 100,000 overflows the stack, for good. */
export function readBatchesOfAnyLength(): void {
  const require = createRequire(import.meta.url);
  const path = require.resolve('kafkajs/src/protocol/requests/fetch/v4/decodeMessages.js');
  const theirs = require(path) as (decoder: Decoder) => Promise<unknown[]>;
  // Fetch's decoders are loaded with the first fetch, and find this one in its place.
  require.cache[path]!.exports = async (decoder: Decoder): Promise<unknown[]> => {
    const start = decoder.offset;
    try {
      return await theirs(decoder);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      decoder.offset = start;
      return recordsOf(new Decoder(decoder.readBytes()));
    }
  };
}

async function recordsOf(batches: Decoder): Promise<unknown[]> {
  const lists: unknown[][] = [];
  // A fetch may end within a batch, whose length stands after its eight-byte offset.
  while (batches.canReadBytes(12) && batches.canReadBytes(12 + batches.buffer.readInt32BE(batches.offset + 8))) {
    lists.push((await decodeBatch(batches)).records);
  }
  return lists.flat();
}
