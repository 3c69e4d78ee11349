// The benchmark: `npm run bench` runs every part, and `npm run bench -- peer idle` some. It needs Linux, wrk, Java and Maven.
import { spawnSync } from 'node:child_process';
import { cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { runCleanups } from '../test/support/cleanup.js';
import { localCluster } from '../test/support/kafka.js';
import { measureBacklog } from './measures/backlog.js';
import { measureModes } from './measures/modes.js';
import { measurePeer } from './measures/peer.js';
import { measureScaling } from './measures/scaling.js';
import { measureIdle, measureMillion } from './measures/steady.js';

function measureQueries() {
  console.log('\n## Queries\n');
  const { status } = spawnSync(process.execPath, [fileURLToPath(new URL('queries.js', import.meta.url))], {
    stdio: 'inherit',
  });
  if (status !== 0) throw new Error('The query benchmark failed');
}

const PARTS = {
  peer: measurePeer,
  modes: measureModes,
  backlog: measureBacklog,
  scaling: measureScaling,
  million: measureMillion,
  idle: measureIdle,
  queries: measureQueries,
};

async function run(names) {
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown) throw new Error(`${unknown} is no part of the benchmark; there are: ${Object.keys(PARTS).join(', ')}`);
  if (spawnSync('wrk', ['--version']).error) throw new Error('wrk was not found. Install it: `apt install wrk`.');
  console.log(
    `${cpus().length} cores (${cpus()[0].model}), ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`,
  );
  const cluster = await localCluster({ jvmArgs: [] });
  await cluster.start();
  for (const name of names) await PARTS[name](cluster);
}

process.once('SIGINT', () => runCleanups().then(() => process.exit(130)));
try {
  await run(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await runCleanups();
}
