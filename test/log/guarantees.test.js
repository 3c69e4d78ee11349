import { expect } from 'chai';
import { testConfig } from '../support/hookgate.js';
import { sharedKafka } from '../support/kafka.js';
import { eventually, rejection } from '../support/wait.js';
import { gather, kafkaConfig, logOpener, record, valuesByKey } from './support/logs.js';

const SETTINGS = { limits: { bodyBytes: 2_000_000 } };
const BACK_ENDS = {
  embedded: async () => () => testConfig(SETTINGS),
  kafka: async (context) => {
    const { brokers } = await sharedKafka(context);
    return () => kafkaConfig(brokers, { ...SETTINGS, kafka: { partitions: 2 } });
  },
};
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const wdm = { topicKind: 'object' };

for (const [backend, prepare] of Object.entries(BACK_ENDS)) {
  describe(`the log's guarantees (${backend})`, () => {
    const open = logOpener();
    let newConfig, config, log;
    before(async function () {
      newConfig = await prepare(this);
    });
    beforeEach(async () => {
      log = await open((config = newConfig()));
    });

    it('gives back every byte, tells empty from null, and says where it stored them', async () => {
      const binary = Buffer.from([0, 255, 128, 10]);
      const headers = { text: 'é😀', binary, utf8: Buffer.from('plain'), empty: '', constructor: 'c' };
      const stored = await log.append([
        record('t', 'k', binary, { headers }),
        record('t', 'k', ''),
        record('t', 'k', null),
      ]);
      const read = [];
      log.subscribe({ group: 'g', topics: ['t'], onBatch: async ({ records }) => read.push(...records) });
      await eventually(() => read.length === 3);

      expect(stored).to.equal(backend === 'kafka' ? 'kafka' : 'disk');
      expect(log.status()).to.include({ backend, reachable: true, writable: true });
      expect(read.map(({ value }) => value)).to.deep.equal([binary, Buffer.alloc(0), null]);
      expect(read.map(({ offset }) => offset)).to.deep.equal([0, 1, 2]);
      expect(read[0].headers).to.deep.equal({ ...headers, utf8: 'plain' });
      expect(read[0].timestamp).to.be.closeTo(Date.now(), 60_000);
    });

    it("keeps a key's order across calls that do not wait, also while their topics are being made", async () => {
      const calls = [];
      for (let n = 0; n < 3000; n++) {
        const records = [record('a', `k${n % 7}`, String(n))];
        if (n % 1000 === 500) records.push(record(`late${n}`, 'k', 'v'));
        calls.push(log.append(records));
        if (n % 100 === 0) await new Promise(setImmediate);
      }
      await Promise.all(calls);
      const records = await gather(log, { topics: ['a'] }).until(3000);

      expect(records).to.have.length(3000);
      for (const values of Object.values(valuesByKey(records))) {
        expect(values).to.deep.equal(values.toSorted((a, b) => a - b));
      }
      expect(sum(await log.ends('a'))).to.equal(3000);
      expect(await log.ends('never')).to.deep.equal([]);
    });

    it('refuses what a topic cannot take, and stores nothing of that call', async () => {
      await log.append([record('a.b', 'k', 'v'), record('state', 'k', 'v', wdm)]);
      const refused = async (bad) => rejection(log.append([record('a.b', 'k', 'beside'), bad]));

      expect(await refused(record('a.b', 'k', Buffer.alloc(3_100_000)))).to.include({ code: 'too_large' });
      expect((await refused(record('a.b', 'k', Buffer.alloc(3_100_000)))).message).to.contain('at most 3048576');
      expect(await refused(record('state', null, 'v', wdm))).to.include({ code: 'invalid_key' });
      for (const name of ['a_b', 'a/b', '..', '', 'x'.repeat(250)]) {
        expect(await refused(record(name, 'k', 'v')), name).to.include({ code: 'invalid_topic' });
      }
      expect(await rejection((await open(config)).append([record('a_b', 'k', 'v')]))).to.include({
        code: 'invalid_topic',
      });
      expect(sum(await log.ends('a.b'))).to.equal(1);
      await log.append([record('a.b', 'k', Buffer.alloc(2_500_000))]);
    });

    it('shares its id, its topics and its notes with other processes', async () => {
      const other = await open(config);
      const [id, otherId] = await Promise.all([log.id(), other.id()]);
      expect(id).to.equal(otherId).and.not.contain(':');

      await log.append([record('paths', 'k', 'v', { senderNamed: true }), record('orders', 'k', 'v', wdm)]);
      await other.append([record('paths', 'k', 'v', { topicKind: 'action' }), record('orders', 'k', 'v')]);
      const expected = [
        { name: 'paths', kind: 'action', senderNamed: true },
        { name: 'orders', kind: 'object', senderNamed: false },
      ];
      await eventually(async () => expect(await log.topics()).to.have.deep.members(expected));

      for (const value of ['1', 'é/2', null]) {
        await log.remember('source/x', value);
        expect(await other.recall('source/x')).to.equal(value ?? undefined);
      }
      expect(await (await open(newConfig())).id()).to.not.equal(id);
    });

    it('finds topics made after it subscribed, by test and by name', async () => {
      await log.append([record('first', 'k', '1', wdm), record('raw', 'k', 'unwanted')]);
      const byTest = gather(log, { group: 'test', topics: ({ kind }) => kind === 'object' });
      const byName = gather(log, { group: 'name', topics: ['second', 'never'] });
      await byTest.until(1);
      await (await open(config)).append([record('second', 'k', '2', wdm)]);

      await Promise.all([byTest.until(2), byName.until(1)]);
      expect(byTest.values()).to.deep.equal(['1', '2']);
      expect(byName.values()).to.deep.equal(['2']);
    });

    it("goes on from the group's offset, which manual commits leave behind", async () => {
      await log.append(['1', '2'].map((value) => record('t', 'k', value)));
      let batch;
      const manual = gather(log, { topics: ['t'], manualCommit: true, onBatch: (given) => (batch = given) });
      await manual.until(2);
      await batch.commit(1);
      await manual.stop();
      expect(batch.signal.aborted).to.equal(true);
      await batch.commit(2);

      const second = gather(log, { topics: ['t'] });
      await second.until(1);
      await second.stop();
      await log.append([record('t', 'k', '3')]);
      const third = gather(await open(config), { topics: ['t'] });
      await third.until(1);
      expect([second.values(), third.values()]).to.deep.equal([['2'], ['3']]);
    });

    it('starts where it is told, again after a handler throws even a TypeError', async () => {
      await log.append(['0', '1', '2'].map((value) => record('t', 'k', value)));
      const starts = [2, 1];
      const signals = [];
      const reader = gather(log, {
        topics: ['t'],
        startAt: async (topic, partition) => ((await log.ends(topic))[partition] > 0 ? starts.shift() : 0),
        onBatch({ signal }) {
          if (signals.push(signal) === 1) throw new TypeError('a slip');
        },
      });
      await reader.until(2);
      expect(reader.values()).to.deep.equal(['1', '2']);
      expect(signals.map(({ aborted }) => aborted)).to.deep.equal([true, false]);
    });

    it("reads only new records with 'end'", async () => {
      await log.append([record('t', 'k', 'old')]);
      const reader = gather(log, { topics: () => true, startAt: 'end' });
      await eventually(async () => (await log.append([record('t', 'k', 'new')]), reader.records.length > 0));
      await log.append([record('later', 'k', 'first')]);
      await eventually(() => reader.values().includes('first'));
      expect(reader.values()).to.not.include('old');
    });

    it('lets other partitions go on while one waits, and then delivers all of it in order', async () => {
      await log.append([record('slow', 'k', '0'), record('quick', 'k', 'q')]);
      let release;
      const released = new Promise((resolve) => (release = resolve));
      const reader = gather(log, { topics: ['slow', 'quick'], onBatch: ({ topic }) => topic === 'slow' && released });
      try {
        for (let n = 1; n <= 5; n++) {
          await log.append([record('slow', 'k', String(n)), record('quick', 'k', 'q')]);
          await reader.until(n + 1);
        }
      } finally {
        release();
      }
      await reader.until(12);
      expect(reader.values().join('')).to.equal('qqqqqq012345');
    });

    it('gives each record to one member of a group, and hands over when a member stops', async () => {
      const send = (from) => log.append(Array.from({ length: 20 }, (_, n) => record('t', `k${n}`, String(from + n))));
      await send(0);
      const first = gather(log, { topics: ['t'] });
      await first.until(20);
      const second = gather(await open(config), { topics: ['t'] });
      await send(20);
      const seen = () => new Set([...first.values(), ...second.values()]).size;
      await eventually(() => seen() === 40);
      await first.stop();
      await send(40);
      await eventually(() => seen() === 60);
      expect(second.values()).to.not.include('0');
    });

    it('lets one process lead at a time', async () => {
      const leading = new Set();
      const contend = (on, name) =>
        on.lead('job', async (signal) => {
          leading.add(name);
          signal.addEventListener('abort', () => leading.delete(name));
        });
      const first = contend(log, 'first');
      await eventually(() => leading.has('first'));
      const other = await open(config);
      contend(other, 'second');
      await other.remember('a', 'round trip');
      expect(leading.size).to.be.at.most(1);
      await first.stop();
      await eventually(() => expect([...leading]).to.deep.equal(['second']));
    });

    it('finishes the appends in hand when it closes, and refuses later ones', async () => {
      const inHand = log.append([record('t', 'k', 'v', { headers: { 'hookgate-origin': 'copied:1' } })]);
      await log.close();
      await inHand;
      expect(await rejection(log.append([record('t', 'k', 'v')]))).to.include({ code: 'unavailable' });
      const records = await gather(await open(config), { topics: ['t'] }).until(1);
      expect(records.map(({ headers }) => headers)).to.deep.equal([{}]);
    });
  });
}
