import { expect } from 'chai';
import { Inbox } from '#src/log/kafka/inbox.js';

/** What kafkajs hands over for a fetch from `from` that found these offsets. */
const fetchOf = (from, ...offsets) => ({
  fetchedOffset: String(from),
  highWatermark: '100',
  lastOffset: () => String(offsets.at(-1)),
  messages: offsets.map((offset) => ({ offset: String(offset), timestamp: '0', key: null, value: null })),
});

describe("a partition's inbox", () => {
  let inbox, pulled;
  const taken = async () => (await inbox.take()).records.map(({ offset }) => offset);
  beforeEach(() => {
    pulled = [];
    const levers = {
      seek: (offset) => pulled.push(offset),
      pause: () => pulled.push('pause'),
      resume: () => pulled.push('resume'),
    };
    inbox = new Inbox('t', 0, levers, new AbortController().signal);
    inbox.seek(5, 0);
  });

  it('sends back a fetch from before a rebalance, which would skip records', async () => {
    await inbox.put(fetchOf(9, 9, 10));
    await inbox.put(fetchOf(5, 5, 7));
    expect(pulled).to.deep.equal([5, 5]);
    expect(await taken()).to.deep.equal([5, 7]);
  });

  it('accepts a jump that comes again after the seek', async () => {
    await inbox.put(fetchOf(9, 9));
    await inbox.put(fetchOf(9, 9));
    expect(await taken()).to.deep.equal([9]);
  });

  it('pauses the partition while its reader is behind, and drops nothing', async () => {
    await inbox.put(fetchOf(5, 5));
    await inbox.put(fetchOf(6, 6));
    expect(pulled).to.deep.equal([5, 'pause']);
    expect([await taken(), await taken()]).to.deep.equal([[5], [6]]);
    expect(pulled.at(-1)).to.equal('resume');
  });
});
