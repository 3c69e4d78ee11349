import { withAdmin } from '../test/support/kafka.js';
import { eventually } from '../test/support/wait.js';

export async function recordsIn(brokers, topic) {
  const offsets = await withAdmin(brokers, (admin) => admin.fetchTopicOffsets(topic));
  return offsets.reduce((sum, { high }) => sum + Number(high), 0);
}

/** Fails unless the server's topic holds a record for every 202 that wrk counted. Gives how many it holds. */
export async function audit(brokers, server) {
  const promised = server.answered - server.errors;
  return eventually(async () => {
    const records = await recordsIn(brokers, server.topic);
    if (records < promised) throw new Error(`${server.topic} holds ${records} records for ${promised} replies`);
    return records;
  });
}

/** Frees the broker's disk. */
export const dropTopics = (brokers, topics) => withAdmin(brokers, (admin) => admin.deleteTopics({ topics }));
