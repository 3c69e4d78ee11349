import { expect } from 'chai';
import { startHookgate } from '../support/hookgate.js';
import { readTopic, sharedKafka, uniquePrefix } from '../support/kafka.js';
import { freshDatabase } from '../support/postgres.js';
import { eventually } from '../support/wait.js';
import { grpcClient, provenance, summary } from './clients.js';

describe('two consumers on Kafka and PostgreSQL', function () {
  const topicPrefix = uniquePrefix();
  const ids = Array.from({ length: 12 }, (_, index) => `record-${index}`);
  let brokers;
  let replicas = [];

  before(async function () {
    ({ brokers } = await sharedKafka(this));
    const config = {
      server: { grpcPort: 0 },
      kafka: { brokers, topicPrefix, partitions: 4 },
      store: { url: await freshDatabase() },
    };
    replicas = await Promise.all([0, 1].map(() => startHookgate({ command: 'consumer', config })));
  });
  after(() => Promise.all(replicas.map((replica) => replica.stop())));

  it('let exactly one of two racing terminal updates win, and agree with the topic', async () => {
    const race = async (id, index) => {
      await eventually(() =>
        replicas[index % 2].api
          .post('/api/v1/actions')
          .send({ action: { id, provenance: provenance() } })
          .expect(200),
      );
      const update = (state, at) => replicas[at].api.put(`/api/v1/actions/${id}/state`).send({ state });
      const replies = await Promise.all(['ACTION_STATE_COMPLETED', 'ACTION_STATE_FAILED'].map(update));
      expect(replies.map(({ status, body }) => body.code ?? status)).to.have.members([200, 'terminal_state']);
      const winner = replies.find(({ ok }) => ok).body;
      for (const { api } of replicas) await api.get(`/api/v1/actions/${id}`).expect(200, winner);
      return [id, winner.action];
    };
    const winners = Object.fromEntries(await Promise.all(ids.map(race)));
    const records = (await readTopic(brokers, `${topicPrefix}wdm.actions`)).map(({ value }) => JSON.parse(value));
    expect(Object.fromEntries(records.map((action) => [action.id, action]))).to.deep.equal(winners);
  });

  it('stream every change from both, whichever applied it', async () => {
    const clients = replicas.map(({ grpcPort }) => grpcClient(grpcPort));
    const streams = clients.map((client) => client.stream('StreamObjects', { streamMode: 2 }));
    await Promise.all(streams.map(({ opened }) => opened));
    const publish = (client, fields) =>
      client.call(
        'PublishObjects',
        ids.map((id) => ({ object: { id, provenance: provenance(), ...fields } })),
      );
    expect(await publish(clients[0])).to.include({ accepted: ids.length });
    expect(await publish(clients[1], { status: 'OBJECT_STATUS_DELETED' })).to.include({ accepted: ids.length });
    for (const { events } of streams) {
      await eventually(() => events.length >= 2 * ids.length);
      expect(summary(events.slice(0, ids.length))).to.have.members(ids.map((id) => `CREATED ${id}`));
      expect(summary(events.slice(ids.length))).to.have.members(ids.map((id) => `DELETED ${id}`));
    }
  });
});
