import { expect } from 'chai';
import fc from 'fast-check';
import { tempDir } from '../../support/cleanup.js';
import { eventually } from '../../support/wait.js';
import { stored } from '../../transforms/support.js';
import { countOf, onBothLogs, written } from './support.js';

const order = (id, value) => stored('orders', { order_id: id }, value);
const customer = (id, value) => stored('customers', { customer_id: id }, value);
const joining = (settings) => ({
  from: 'orders',
  to: 'out',
  transforms: [{ join: { topic: 'customers', field: 'customer_id', ...settings } }],
});
const values = async (log, count) => (await written(log, 'out', count)).map(({ value }) => JSON.parse(value));

onBothLogs('a join', (open, backend) => {
  it("ends with each key's last version and last partner, as replicas come and go", async () => {
    const { log, start } = await open(joining());
    const change = fc.tuple(fc.boolean(), fc.nat(7), fc.option(fc.nat(7), { freq: 5 }));
    const rounds = fc.sample(fc.array(change, { minLength: 25, maxLength: 25 }), { seed: 8, numRuns: 3 });
    const [orders, customers] = [new Map(), new Map()];
    let version = 0;
    async function play(round) {
      for (const [isOrder, id, other] of round) {
        const value = other === null ? null : isOrder ? { customer_id: other, v: version++ } : { tier: version++ };
        (isOrder ? orders : customers).set(id, value);
        await log.append([(isOrder ? order : customer)(id, value)]);
      }
    }
    async function settled() {
      const expected = [...orders].map(([id, value]) => [
        `{"order_id":${id}}`,
        value && { ...value, ...customers.get(value.customer_id) },
      ]);
      await eventually(async () => {
        const last = (await written(log, 'out', 1)).map(({ key, value }) => [key, JSON.parse(value)]);
        expect(Object.fromEntries(last)).to.deep.equal(Object.fromEntries(expected));
      });
    }
    await play(rounds[0]);
    const first = await start();
    await settled();
    await start({ dataDir: tempDir() });
    await play(rounds[1]);
    await first.stop();
    await play(rounds[2]);
    await settled();
  });

  if (backend === 'Kafka') return;

  it('adds the fields of a partner that is there, once', async () => {
    const fields = { customer_name: 'name', customer_email: 'email', customer_tier: 'tier' };
    const { log, start } = await open(joining({ fields }));
    const before = { order_id: 3001, customer_id: 55, amount: 249.99, status: 'completed' };
    const alice = { customer_id: 55, name: 'Alice Martin', email: 'alice@example.com', tier: 'gold' };
    await log.append([customer(55, alice), order(3001, before), order(3002, { customer_id: 56 })]);
    await start();
    await written(log, 'out', 2);
    await log.append([customer(55, { ...alice, unused: true }), customer(56, { tier: 'new' })]);
    expect(await values(log, 3)).to.deep.equal([
      { ...before, customer_name: 'Alice Martin', customer_email: 'alice@example.com', customer_tier: 'gold' },
      { customer_id: 56 },
      { customer_id: 56, customer_tier: 'new' },
    ]);
  });

  for (const [name, changes] of [
    ['a restart', () => ({})],
    ['the loss of its files', () => ({ dataDir: tempDir() })],
  ]) {
    it(`emits only the last version again when the partner comes during ${name}`, async () => {
      const { log, start } = await open(joining());
      const early = [
        [1, { customer_id: 5, v: 1 }],
        [1, { customer_id: 5, v: 2 }],
        [2, { customer_id: 5 }],
        [2, null],
        [3, { customer_id: 6 }],
      ];
      await log.append(early.map(([id, value]) => order(id, value)));
      const first = await start();
      await written(log, 'out', 5);
      await first.stop();
      await log.append([customer(5, { tier: 'gold' })]);
      await start(changes());
      await written(log, 'out', 6);
      await log.append([customer(5, null)]);
      expect((await values(log, 7)).slice(5)).to.deep.equal([
        { customer_id: 5, v: 2, tier: 'gold' },
        { customer_id: 5, v: 2 },
      ]);
    });
  }

  it('holds a record back until its partner comes, with `missing: drop`', async () => {
    const { log, start } = await open(joining({ missing: 'drop' }));
    await log.append([customer(6, {}), order(1, { customer_id: 5 }), order(2, { customer_id: 6 })]);
    await start();
    await eventually(async () => (await countOf(log, 'out')) === 1);
    await log.append([customer(5, { tier: 'gold' })]);
    expect(await values(log, 2)).to.deep.equal([{ customer_id: 6 }, { customer_id: 5, tier: 'gold' }]);
  });
});
