// Memory over a million requests, and the processor's time when there are none.
import { setTimeout as sleep } from 'node:timers/promises';
import { audit, dropTopics } from '../audit.js';
import { SMALL, wrk } from '../load.js';
import { figure, printTable } from '../report.js';
import { startHookgate } from '../servers.js';

const MARKS = [100_000, 250_000, 500_000, 750_000, 1_000_000];
/** V8 shrinks the heap once, about half a minute after the last request. */
const SETTLE_SECONDS = 50;
const IDLE_SECONDS = 60;

export async function measureMillion({ brokers }) {
  const server = await startHookgate({ brokers });
  const resident = [];
  for (const mark of MARKS) {
    for (let runs = 0; server.answered < mark && runs < 100; runs++) await wrk(server, SMALL, { seconds: 4 });
    resident.push([figure(server.answered), figure(server.residentMb())]);
  }
  printTable('A million requests', ['requests', 'resident MB'], resident);
  await audit(brokers, server);
  await server.stop();
  await dropTopics(brokers, [server.topic]);
}

export async function measureIdle({ brokers }) {
  const servers = {
    '`gateway` on Kafka': await startHookgate({ brokers }),
    '`serve` on Kafka': await startHookgate({ command: 'serve', brokers }),
    '`serve` on the embedded log': await startHookgate({ command: 'serve' }),
  };
  for (const server of Object.values(servers)) await wrk(server, SMALL, { connections: 1, seconds: 1 });
  await sleep(SETTLE_SECONDS * 1000);
  const before = Object.values(servers).map((server) => server.cpuSeconds());
  await sleep(IDLE_SECONDS * 1000);
  const rows = Object.entries(servers).map(([name, server], n) => [
    name,
    (((server.cpuSeconds() - before[n]) / IDLE_SECONDS) * 100).toFixed(2),
    figure(server.residentMb()),
  ]);
  printTable('Idle', ['process', '% of a core', 'resident MB'], rows);
  for (const server of Object.values(servers)) await server.stop();
}
