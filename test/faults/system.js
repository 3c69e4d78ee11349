import { tempDir } from '../support/cleanup.js';
import { startHookgate } from '../support/hookgate.js';
import { runJavaClient } from '../support/java-client.js';
import { uniquePrefix, withAdmin } from '../support/kafka.js';
import { eventually, freePort } from '../support/wait.js';
import { Checker } from './checker.js';
import { ROUTES } from './traffic.js';

export const PATIENCE_MS = 240_000;

/** One Hookgate process, which keeps its port and its data directory over restarts. */
async function role(command, options) {
  const fixed = { command, dir: tempDir(), env: { PORT: String(await freePort()) }, ready: false, ...options };
  const role = {
    async start() {
      role.run = await startHookgate(fixed);
    },
    kill: () => role.run.stop('SIGKILL'),
    async metric(name) {
      const { text } = await role.run.api.get('/metrics').expect(200);
      return Number(new RegExp(`^hookgate_${name}(?:{.*})? (\\S+)$`, 'm').exec(text)[1]);
    },
  };
  await role.start();
  return role;
}

/** A gateway and a consumer on a running cluster. */
export async function startSystem(cluster, { workers = 1, gatewayArgs = [] } = {}) {
  const prefix = uniquePrefix();
  const { brokers } = cluster;
  const config = { kafka: { brokers, topicPrefix: prefix }, routes: ROUTES, limits: { requestsPerMinute: 1e8 } };
  const [gateway, consumer] = await Promise.all([
    role('gateway', { config: { ...config, server: { workers } }, nodeArgs: gatewayArgs }),
    role('consumer', { config }),
  ]);
  const topics = Object.keys(ROUTES).map((name) => prefix + name);
  const partitions = async () => {
    const metadata = await withAdmin(brokers, (admin) => admin.fetchTopicMetadata({ topics }));
    return metadata.topics.flatMap((topic) => topic.partitions);
  };

  async function readStore(names) {
    const stored = new Map();
    const left = names.filter((name) => name.startsWith('orders '));
    const readSome = async () => {
      for (let name; (name = left.pop());) {
        const key = JSON.stringify({ id: name.split(' ')[1] });
        const { body } = await consumer.run.api.get('/api/v1/topics/orders/record').query({ key });
        stored.set(name, body.object?.details.n);
      }
    };
    await Promise.all(Array.from({ length: 4 }, readSome));
    return stored;
  }

  return {
    cluster,
    gateway,
    consumer,
    spoolEmpties: () => eventually(async () => (await gateway.metric('spool_records')) === 0, PATIENCE_MS),
    replicasCatchUp: () =>
      eventually(async () => (await partitions()).every(({ isr }) => isr.length === brokers.length), PATIENCE_MS),

    /** The node that leads the most partitions. */
    async busiestLeader() {
      const leaders = (await eventually(partitions)).map(({ leader }) => leader);
      const load = ({ id }) => leaders.filter((leader) => leader === id).length;
      return cluster.nodes.toSorted((a, b) => load(b) - load(a))[0];
    },

    /** Reads the topics with Kafka's Java client and the store through the query API. */
    async check(accepted) {
      await eventually(async () => (await consumer.metric('consumer_lag_records')) === 0, PATIENCE_MS);
      const checker = new Checker();
      await runJavaClient(['dump', brokers.join(), topics.join()], (line) => {
        const [topic, partition, key, correction, value] = line.split('\t');
        const body = JSON.parse(value);
        const name = `${topic.slice(prefix.length)} ${JSON.parse(key).id}`;
        checker.see({ name, partition, n: (body.details ?? body).n, correction: correction === 'true' });
      });
      return checker.verdict(accepted, await readStore([...accepted.keys()]));
    },
  };
}
