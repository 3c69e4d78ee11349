// Hookgate's other ways of taking records, each beside its plain rate on Kafka.
import { audit, dropTopics } from '../audit.js';
import { requestFile, SMALL, smallBody, wrk } from '../load.js';
import { figure, interleave, printTable, ratio, spread } from '../report.js';
import { startHookgate } from '../servers.js';

const PER_REQUEST = 100;
const SPLIT = requestFile(200, (n) => ({
  path: '/split',
  body: `[${Array.from({ length: PER_REQUEST }, (_, element) => smallBody(n * PER_REQUEST + element))}]`,
}));

export async function measureModes({ brokers }) {
  const modes = {
    'One record a request, on Kafka': { server: await startHookgate({ brokers }), file: SMALL },
    '`split`, 100 records a request': { server: await startHookgate({ brokers }), file: SPLIT, records: PER_REQUEST },
    'The embedded log, fsynced': { server: await startHookgate({}), file: SMALL },
    '`server.workers: 2`': {
      server: await startHookgate({ brokers, settings: { server: { workers: 2 } } }),
      file: SMALL,
    },
  };
  const runs = Object.entries(modes).map(([name, { server, file, records = 1 }]) => [
    name,
    async () => ({ rate: (await wrk(server, file)).perSecond * records }),
  ]);
  await interleave(Object.fromEntries(runs), 2);
  const values = await interleave(Object.fromEntries(runs));
  const plain = values(runs[0][0], 'rate');
  const rows = Object.entries(modes).map(([name, { server }]) => [
    name,
    spread(values(name, 'rate')),
    ratio(values(name, 'rate'), plain),
    figure(server.peakMb()),
    server.errors,
  ]);
  printTable('Other ways in', ['mode', 'records a second', 'ratio', 'peak MB', 'errors'], rows);

  const [single, split, , workers] = Object.values(modes).map(({ server }) => server);
  Object.assign(split, { topic: `${split.prefix}split`, answered: split.answered * PER_REQUEST });
  for (const server of [single, split, workers]) await audit(brokers, server);
  for (const { server } of Object.values(modes)) await server.stop();
  await dropTopics(brokers, [single.topic, split.topic, workers.topic]);
}
