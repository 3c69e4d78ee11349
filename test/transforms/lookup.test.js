import { expect } from 'chai';
import { jsonString } from '#src/json/write.js';
import { freshLog, stoppedAfterEach } from '../connectors/support.js';
import { createTopic, plainClient, sharedKafka } from '../support/kafka.js';
import { eventually, freePort, rejection } from '../support/wait.js';
import { chainOf, flow, stored } from './support.js';

const customer = (id, value, headers) => stored('customers', { id }, value, headers);

describe('lookup', () => {
  const keep = stoppedAfterEach();

  async function finder(log, settings) {
    const lookup = { topic: 'customers', field: 'customer', on: 'id', fields: { tier: 'tier' }, ...settings };
    const chain = await chainOf([{ lookup }], { log });
    keep({ stop: chain.close });
    return async (id) =>
      (await chain.apply(flow(`{"customer":${id}}`))).map(({ value }) => jsonString(value.tier ?? null))[0];
  }

  it('sees whatever was stored before: new, changed and deleted partners', async () => {
    const { log } = await freshLog(keep);
    const tierOf = await finder(log);
    expect(await tierOf(1)).to.equal('null');
    const wdm = (status) => customer(3, { status, details: { id: 3, tier: 'wdm' } }, { 'hookgate-kind': 'object' });
    await log.append([
      customer(1, { tier: 'old' }),
      customer(1, '{"tier":1.50}'),
      customer(2, { tier: 'b' }),
      wdm('OBJECT_STATUS_ACTIVE'),
    ]);
    await log.append([customer(4, 'not JSON'), stored('customers', null, '{"id":9007199254740993,"tier":"big"}')]);
    const ids = [1, '"1"', 2, 3, 4, '9007199254740993', '9007199254740992'];
    expect(await Promise.all(ids.map(tierOf))).to.deep.equal(['1.50', '1.50', '"b"', '"wdm"', 'null', '"big"', 'null']);
    await log.append([
      customer(1, null),
      customer(2, { id: 2, tier: 'b' }, { __op: 'd' }),
      wdm('OBJECT_STATUS_DELETED'),
    ]);
    expect(await Promise.all([1, 2, 3].map(tierOf))).to.deep.equal(['null', 'null', 'null']);
  });

  it('follows a partner whose matching field changes', async () => {
    const { log } = await freshLog(keep);
    const tierOf = await finder(log, { on: 'account', missing: 'drop' });
    await log.append([customer(1, { account: 7, tier: 'a' }), customer(1, { account: 8, tier: 'a' })]);
    expect([await tierOf(7), await tierOf(8)]).to.deep.equal([undefined, '"a"']);
  });

  it('starts while Kafka is away, and asks for a retry rather than answer without its table', async () => {
    const { log } = await freshLog(keep, {}, [`127.0.0.1:${await freePort()}`]);
    expect((await rejection((await finder(log))(1))).code).to.equal('unavailable');
  });

  it("gives every replica all partitions of another producer's topic, which ends in a transaction's marker", async function () {
    const { brokers } = await sharedKafka(this);
    const { log, config } = await freshLog(keep, {}, brokers);
    const topic = `${config.kafka.topicPrefix}customers`;
    await createTopic(brokers, topic, { partitions: 2 });
    const producer = plainClient(brokers).producer({
      transactionalId: topic,
      idempotent: true,
      maxInFlightRequests: 1,
    });
    await producer.connect();
    keep({ stop: () => producer.disconnect() });
    const transaction = await eventually(() => producer.transaction());
    await transaction.send({
      topic,
      messages: [0, 1].map((id) => ({ partition: id, value: `{"id":${id},"tier":${id}}` })),
    });
    await transaction.commit();
    await eventually(async () => expect(await log.ends('customers')).to.deep.equal([2, 2]));
    for (const tierOf of [await finder(log), await finder(log)]) {
      expect(await eventually(() => Promise.all([0, 1, 2].map(tierOf)))).to.deep.equal(['0', '1', 'null']);
    }
  });
});
