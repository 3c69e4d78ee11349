import kafkajs from 'kafkajs';

const XERIAL = { magic: Buffer.from('82534e4150505900', 'hex'), headerBytes: 16 };
const LZ4 = { magic: 0x184d2204, blockChecksums: 0x10, contentSize: 0x08, stored: 0x80000000 };
const LARGEST_BLOCK = 1024 * 1024 * 1024;

/** librdkafka writes one bare block; Java clients write a stream of blocks in snappy-java's framing. */
async function unsnappy(bytes: Buffer): Promise<Buffer> {
  const { uncompress } = await import('snappyjs');
  if (!XERIAL.magic.equals(bytes.subarray(0, XERIAL.magic.length))) return uncompress(bytes, LARGEST_BLOCK);
  const blocks = [];
  for (let at = XERIAL.headerBytes; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(uncompress(bytes.subarray(at + 4, end), LARGEST_BLOCK));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** Walks the frame itself, because lz4js misplaces block checksums. Kafka allows only independent blocks. */
async function unlz4(bytes: Buffer): Promise<Buffer> {
  const { decompressBlock } = await import('lz4js');
  if (bytes.readUInt32LE(0) !== LZ4.magic) throw new Error('a batch is not an LZ4 frame');
  const flags = bytes.readUInt8(4);
  const scratch = Buffer.allocUnsafe(1 << (8 + 2 * ((bytes.readUInt8(5) >> 4) & 7)));
  const blocks = [];
  for (let at = flags & LZ4.contentSize ? 15 : 7, header; (header = bytes.readUInt32LE(at)) !== 0;) {
    const length = header & ~LZ4.stored;
    at += 4;
    if (header & LZ4.stored) blocks.push(bytes.subarray(at, at + length));
    else blocks.push(Buffer.from(scratch.subarray(0, decompressBlock(bytes, scratch, at, length, 0))));
    at += length + (flags & LZ4.blockChecksums ? 4 : 0);
  }
  return Buffer.concat(blocks);
}

async function unzstd(bytes: Buffer): Promise<Buffer> {
  const plain = (await import('fzstd')).decompress(bytes);
  return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
}

/** Lets kafkajs read what other producers compress. Each decoder is loaded when its first batch is met. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  CompressionCodecs[CompressionTypes.Snappy] = () => ({ decompress: unsnappy });
  CompressionCodecs[CompressionTypes.LZ4] = () => ({ decompress: unlz4 });
  CompressionCodecs[CompressionTypes.ZSTD] = () => ({ decompress: unzstd });
}
