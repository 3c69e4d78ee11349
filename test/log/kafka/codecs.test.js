import { expect } from 'chai';
import kafkajs from 'kafkajs';
import { registerCodecs } from '#src/log/kafka/codecs.js';

const VALUE = 'fair winds '.repeat(100);
/** One record with no key and VALUE, as the batches of `kcat -P -z <codec>` (librdkafka 2.0.2) hold it. */
const FROM_LIBRDKAFKA = {
  Snappy: '1QhIphEAAAABmBFmYWlyIHdpbmRzIP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAP4LAO4LAAULAAA=',
  LZ4: 'BCJNGGBAgiIAAAD/BKYRAAAAAZgRZmFpciB3aW5kcyALAP////8uUG5kcyAAAAAAAA==',
  ZSTD: 'KLUv/QBY3QAAoKYRAAAAAZgRZmFpciB3aW5kcyAAAQB98F/C',
};

describe('compressed batches', () => {
  before(registerCodecs);
  const decompress = (codec, bytes) => kafkajs.CompressionCodecs[kafkajs.CompressionTypes[codec]]().decompress(bytes);

  for (const [codec, base64] of Object.entries(FROM_LIBRDKAFKA)) {
    it(`reads librdkafka's ${codec}`, async () => {
      expect((await decompress(codec, Buffer.from(base64, 'base64'))).subarray(8, -1).toString()).to.equal(VALUE);
    });
  }

  it('reads an LZ4 frame with a content size, block checksums and a stored block', async () => {
    const header = ['04224d18', '78', '40', '0500000000000000', '00'];
    const blocks = ['02000080', '6162', 'ffffffff', '04000000', '30636465', 'ffffffff', '00000000'];
    expect(String(await decompress('LZ4', Buffer.from([...header, ...blocks].join(''), 'hex')))).to.equal('abcde');
  });
});
