// Fills one store to one size and times it. It runs as a process of its own, so that its memory is the store's alone.
import { buildConfig } from '#src/config/load.js';
import { openStore } from '#src/store/open.js';
import { configureLog } from '#src/telemetry/logger.js';
import { runCleanups, tempDir } from '../../test/support/cleanup.js';
import { BATCH, changeOf, INDEXES, objectIds, searches } from './records.js';

const PAGE = 100;
const ROUNDS = 25;
const POSTGRES_SETTINGS = { shared_buffers: '512MB', max_wal_size: '4GB' };

/** Gives records a second, counting only the time spent in `load` and `commit`. */
async function fill(store, size) {
  const offsets = new Map();
  let spent = 0;
  for (let first = 0; first < size; first += BATCH) {
    const changes = Array.from({ length: BATCH }, (_, index) => changeOf(first + index, size));
    const { topic } = changes[0];
    const from = offsets.get(topic) ?? 0;
    const rest = { deliveries: new Map(), outcomes: [], letters: [], closedLetters: new Map() };
    const started = performance.now();
    await store.load(
      topic,
      changes.map(({ key }) => key),
      [],
    );
    await store.commit({ log: 'log', topic, partition: 0, from, next: from + BATCH, changes, ...rest });
    spent += performance.now() - started;
    offsets.set(topic, from + BATCH);
    await new Promise(setImmediate);
  }
  return Math.round(size / (spent / 1000));
}

/** The median time in milliseconds. `prepare` gives the call for a round, and that gives how many records it found. */
async function median(name, expected, prepare) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    const call = prepare(round);
    const started = performance.now();
    const found = await call();
    times.push(performance.now() - started);
    if (found !== expected) throw new Error(`"${name}" found ${found} records, not ${expected}.`);
  }
  return [name, times.sort((a, b) => a - b)[Math.floor(ROUNDS / 2)]];
}

/** The cursor after three fifths of the store. */
async function deepCursor(store, size) {
  let cursor;
  for (let seen = 0; seen < size * 0.6; seen += 1000)
    ({ nextCursor: cursor } = await store.search('object', {}, { size: 1000, cursor }));
  return cursor;
}

async function timeReads(store, size) {
  const page = (kind, query, cursor) => async () =>
    (await store.search(kind, query, { size: PAGE, cursor })).rows.length;
  const get = (id) => async () => Number((await store.byId('object', id)) !== undefined);
  const cursor = await deepCursor(store, size);
  const times = [];
  // The first pass only warms the code up.
  for (let pass = 0; pass < 2; pass++) {
    times[0] = await median('get', 1, (round) => get(objectIds(size, 1, round + pass * ROUNDS)[0]));
  }
  times.push(await median('deep in a walk', PAGE, () => page('object', {}, cursor)));
  times.push(await median('objectIds', PAGE, (round) => page('object', { objectIds: objectIds(size, PAGE, round) })));
  for (const [name, kind, query] of searches(size)) times.push(await median(name, PAGE, () => page(kind, query)));
  return Object.fromEntries(times);
}

async function postgresUrl() {
  const { ownPostgres } = await import('../../test/support/postgres.js');
  return (await ownPostgres(POSTGRES_SETTINGS)).freshDatabase();
}

const [backEnd, size] = [process.argv[2], Number(process.argv[3])];
configureLog({ level: 'warn' });
try {
  const settings = { indexes: INDEXES, ...(backEnd === 'PostgreSQL' && { url: await postgresUrl() }) };
  const store = await openStore(buildConfig({ dataDir: tempDir(), store: settings }).config);
  try {
    const recordsPerSecond = await fill(store, size);
    const milliseconds = await timeReads(store, size);
    const peakMemoryMb = Math.round(process.resourceUsage().maxRSS / 1024);
    process.stdout.write(JSON.stringify({ store: backEnd, size, recordsPerSecond, peakMemoryMb, milliseconds }));
  } finally {
    await store.close();
  }
} finally {
  await runCleanups();
}
