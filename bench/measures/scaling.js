// What happens when the input grows tenfold: a body's size, and the number of routes, keys and topics.
import { setTimeout as sleep } from 'node:timers/promises';
import { dropTopics } from '../audit.js';
import { keyed, requestFile, signedHeaders, SMALL, smallBody, wrk } from '../load.js';
import { figure, interleave, printTable, spread } from '../report.js';
import { SIGNED_ROUTE, startHookgate } from '../servers.js';

const MB = 1024 * 1024;
const ELSEWHERE = requestFile(1000, (id) => ({ body: smallBody(id), path: '/split' }));

async function post(server, body, headers) {
  const started = performance.now();
  const reply = await fetch(`${server.url}/job`, { method: 'POST', body, headers });
  const text = await reply.text();
  if (reply.status !== 202) throw new Error(text);
  return performance.now() - started;
}

async function bodyRow(brokers, megabytes) {
  const unit = smallBody(1);
  const body = Buffer.from(
    `{"id":1,"orders":[${Array(Math.floor((megabytes * MB - 20) / (unit.length + 1))).fill(unit)}]}`,
  );
  const headers = { ...signedHeaders(body), key: '{"id":1}' };
  const server = await startHookgate({ brokers });
  for (const file of [SMALL, ELSEWHERE]) await wrk(server, file, { seconds: 3 });
  const before = server.peakMb();
  const times = [];
  while (times.length < 7) times.push(await post(server, body, headers));
  const growth = server.peakMb() - before;

  let loading = true;
  const beside = [SMALL, ELSEWHERE].map((file) => wrk(server, file, { connections: 2, seconds: 6 }));
  const small = Promise.all(beside).finally(() => (loading = false));
  while (loading) await Promise.all([post(server, body, headers), sleep(1000)]);
  const flows = (await small).map(({ perSecond, maxMs }) => `${figure(perSecond)}; ${figure(maxMs)} ms`);
  await server.stop();
  await dropTopics(brokers, [server.topic, `${server.prefix}split`]);
  return [`${megabytes} MB`, spread(times), figure(growth), ...flows, server.errors];
}

/** `count` routes and keys, which write `topics` topics between them. Requests go to each in turn. */
async function crowded(brokers, count, topics) {
  const names = Array.from({ length: count }, (_, n) => n);
  const settings = {
    keys: names.map((n) => ({ name: `k${n}`, key: `benchmark-key-${n}` })),
    routes: Object.fromEntries(names.map((n) => [`r${n}`, { ...SIGNED_ROUTE, topic: `t${n % topics}` }])),
  };
  const server = await startHookgate({ brokers, settings });
  const file = requestFile(10_000, (id) => ({
    ...keyed(id, smallBody(id)),
    path: `/r${id % count}`,
    apiKey: `benchmark-key-${id % count}`,
  }));
  await wrk(server, file, { seconds: 4 + Math.ceil(topics / 10) });
  return { server, file, topics };
}

export async function measureScaling({ brokers }) {
  const bodies = [];
  for (const megabytes of [0.5, 5, 50]) bodies.push(await bodyRow(brokers, megabytes));
  printTable(
    'Large bodies',
    [
      'body',
      'ms',
      'MB added to the peak',
      'small requests a second on its topic; the slowest',
      'on another topic',
      'errors',
    ],
    bodies,
  );

  const crowds = {};
  for (const [count, topics] of [
    [100, 1],
    [1000, 1],
    [100, 10],
    [100, 100],
  ])
    crowds[`${count} | ${topics}`] = await crowded(brokers, count, topics);
  const values = await interleave(
    Object.fromEntries(
      Object.entries(crowds).map(([name, { server, file }]) => [name, () => wrk(server, file, { seconds: 4 })]),
    ),
    3,
  );
  const rows = Object.entries(crowds).map(([name, { server }]) => [
    name,
    spread(values(name, 'perSecond')),
    figure(server.peakMb()),
    server.errors,
  ]);
  printTable(
    'Many routes, keys and topics',
    ['routes and keys', 'topics', 'requests a second', 'peak MB', 'errors'],
    rows,
  );
  for (const { server, topics } of Object.values(crowds)) {
    await server.stop();
    await dropTopics(
      brokers,
      Array.from({ length: topics }, (_, n) => `${server.prefix}t${n}`),
    );
  }
}
