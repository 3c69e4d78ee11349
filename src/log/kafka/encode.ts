import { crc32c } from '@node-rs/crc32';
import type { LogRecord } from '../log.js';

/** The request's own fields and the batch's header, beside the topic's name. */
const HEAD_BYTES = 128;
const MAGIC = 2;

/** A kafkajs message that knows its size, as `sizeOf` gives it. */
export class SizedMessage {
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: LogRecord['headers'];

  constructor(
    record: LogRecord,
    readonly partition: number,
    readonly bytes: number,
  ) {
    this.key = record.key;
    this.value = record.value;
    this.headers = record.headers;
  }
}

export interface ProduceRequest {
  acks: number;
  timeout: number;
  producerId: string;
  producerEpoch: number;
  topic: string;
  partition: number;
  firstSequence: number;
  messages: SizedMessage[];
}

function writeVarInt(out: Buffer, number: number, at: number): number {
  let zigzag = ((number << 1) ^ (number >> 31)) >>> 0;
  for (; zigzag > 0x7f; zigzag >>>= 7) out[at++] = (zigzag & 0x7f) | 0x80;
  out[at++] = zigzag;
  return at;
}

const varIntBytes = (number: number): number => Math.ceil((32 - Math.clz32((number << 1) | 1)) / 7);

function fieldBytes(field: string | Buffer | null): number {
  const length = field === null ? 0 : Buffer.byteLength(field);
  return varIntBytes(length) + length;
}

function writeField(out: Buffer, field: string | Buffer | null, at: number): number {
  if (field === null) return writeVarInt(out, -1, at);
  const length = Buffer.byteLength(field);
  at = writeVarInt(out, length, at);
  if (typeof field !== 'string') out.set(field, at);
  else if (length !== field.length || length > 64) out.write(field, at);
  else for (let index = 0; index < length; index++) out[at + index] = field.charCodeAt(index);
  return at + length;
}

function writeRecord(out: Buffer, { key, value, headers }: SizedMessage, index: number, at: number): number {
  const names = Object.keys(headers);
  let length = 2 + varIntBytes(index) + fieldBytes(key) + fieldBytes(value) + varIntBytes(names.length);
  for (const name of names) length += fieldBytes(name) + fieldBytes(headers[name]!);
  at = out.writeInt16BE(0, writeVarInt(out, length, at)); // No attributes, and the batch's timestamp.
  at = writeField(out, value, writeField(out, key, writeVarInt(out, index, at)));
  at = writeVarInt(out, names.length, at);
  for (const name of names) at = writeField(out, headers[name]!, writeField(out, name, at));
  return at;
}

/** The body of a Produce request (versions 3 to 7) for one partition: byte for byte what kafkajs would write. */
export function encodeProduce(request: ProduceRequest, now: number, allocate: (size: number) => Buffer): Buffer {
  const { topic, messages } = request;
  const out = allocate(messages.reduce((sum, { bytes }) => sum + bytes, HEAD_BYTES + topic.length));
  let at = out.writeInt16BE(-1, 0); // No transaction.
  at = out.writeInt32BE(request.timeout, out.writeInt16BE(request.acks, at));
  at = out.writeInt16BE(topic.length, out.writeInt32BE(1, at));
  at += out.write(topic, at);
  const sizeAt = out.writeInt32BE(request.partition, out.writeInt32BE(1, at));

  const lengthAt = out.writeBigInt64BE(0n, sizeAt + 4); // The broker sets the first offset and the leader's epoch.
  const crcAt = out.writeInt8(MAGIC, out.writeInt32BE(0, lengthAt + 4));
  at = out.writeInt32BE(messages.length - 1, out.writeInt16BE(0, crcAt + 4));
  at = out.writeBigInt64BE(BigInt(now), out.writeBigInt64BE(BigInt(now), at));
  at = out.writeInt16BE(request.producerEpoch, out.writeBigInt64BE(BigInt(request.producerId), at));
  at = out.writeInt32BE(messages.length, out.writeInt32BE(request.firstSequence, at));
  for (let index = 0; index < messages.length; index++) at = writeRecord(out, messages[index]!, index, at);
  if (at > out.length) throw new RangeError('a record has grown since it was appended');

  out.writeInt32BE(at - sizeAt - 4, sizeAt);
  out.writeInt32BE(at - lengthAt - 4, lengthAt);
  out.writeUInt32BE(crc32c(out.subarray(crcAt + 4, at)), crcAt);
  return out.subarray(0, at);
}
