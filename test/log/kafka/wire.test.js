import { expect } from 'chai';
import fc from 'fast-check';
import kafkajs from 'kafkajs';
import theirProduce from 'kafkajs/src/protocol/requests/produce/v7/request.js';
import { sizeOf } from '#src/log/admission.js';
import { encodeProduce, SizedMessage } from '#src/log/kafka/encode.js';
import { partitionOfKey } from '#src/log/kafka/partitioner.js';
import { RequestBuffer } from '#src/log/kafka/request-buffers.js';

const SEEDED = { seed: 20, numRuns: 200 };
const buffer = fc
  .oneof(
    fc.uint8Array(),
    fc.nat(20_000).map((length) => new Uint8Array(length).fill(length)),
  )
  .map(Buffer.from);
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ maxLength: 200, size: 'max' }));
const anyRecord = fc.record({
  key: fc.option(buffer),
  value: fc.option(buffer),
  headers: fc.dictionary(text, fc.oneof(text, buffer), { maxKeys: 4 }),
});

describe("the Kafka adapter's bytes", () => {
  it('encodes a request exactly as kafkajs does, within the size that admission counted', async () => {
    const records = fc.oneof(
      fc.array(anyRecord, { minLength: 1 }),
      anyRecord.map((one) => Array(130).fill(one)),
    );
    const property = fc.asyncProperty(records, fc.nat(), async (given, firstSequence) => {
      const now = 1_800_000_000_000;
      const common = { acks: -1, timeout: 3000, producerId: '9007199254740993', producerEpoch: 3 };
      const theirs = { partition: 2, firstSequence, messages: given.map((one) => ({ ...one, timestamp: now })) };
      const expected = await theirProduce({
        ...common,
        topicData: [{ topic: 'orders', partitions: [theirs] }],
      }).encode();
      const messages = given.map((one) => new SizedMessage(one, 2, sizeOf(one)));
      const usedBefore = (size) => Buffer.alloc(size, 0xa5);
      return encodeProduce({ ...common, ...theirs, topic: 'orders', messages }, now, usedBefore).equals(
        expected.buffer,
      );
    });
    await fc.assert(property, { ...SEEDED, numRuns: 40 });
  });

  it("reuses a request's memory only after its answer", () => {
    const [answered, waiting, next, last] = Array.from({ length: 4 }, () => new RequestBuffer());
    const [first, second] = [answered.allocate(20_000), waiting.allocate(20_000)];
    answered.release();
    answered.release();
    expect(next.allocate(19_000).buffer === first.buffer).to.equal(true);
    expect([first.buffer, second.buffer].includes(last.allocate(19_000).buffer)).to.equal(false);
  });

  it("partitions as kafkajs's Java-compatible partitioner does", () => {
    const theirs = kafkajs.Partitioners.DefaultPartitioner();
    const property = fc.property(
      fc.uint8Array({ maxLength: 40, size: 'max' }),
      fc.integer({ min: 1, max: 50 }),
      (bytes, count) => {
        const key = Buffer.from(bytes);
        const partitionMetadata = Array(count).fill({ leader: 1 });
        return partitionOfKey(key, count) === theirs({ topic: 't', partitionMetadata, message: { key } });
      },
    );
    fc.assert(property, SEEDED);
  });
});
