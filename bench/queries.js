// Times gets and searches at several sizes, on both stores: node bench/queries.js [size ...]
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const MEASURE = fileURLToPath(new URL('queries/measure.js', import.meta.url));
const SIZE_STEP = 20_000;

/** Gives `{ store, size, recordsPerSecond, peakMemoryMb, milliseconds: { [read]: median } }` for each store and size. */
async function benchQueries(sizes) {
  if (!sizes.every((size) => size > 0 && size % SIZE_STEP === 0))
    throw new Error(`Sizes must be multiples of ${SIZE_STEP}.`);
  const runs = [];
  for (const store of ['SQLite', 'PostgreSQL']) {
    for (const size of sizes) {
      const { stdout } = await promisify(execFile)(process.execPath, [MEASURE, store, String(size)]);
      runs.push(JSON.parse(stdout));
    }
  }
  return runs;
}

/** A Markdown table with a column for each run, and for each store the ratio of its last size to its first. */
function queriesTable(runs) {
  const byStore = [...new Set(runs.map(({ store }) => store))].map((name) =>
    runs.filter(({ store }) => store === name),
  );
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const row = (name, figureOf, digits) =>
    line([
      name,
      ...byStore.flatMap((group) => [
        ...group.map((run) => figureOf(run).toFixed(digits)),
        (figureOf(group.at(-1)) / figureOf(group[0])).toFixed(2),
      ]),
    ]);
  const heads = byStore.flatMap((group) => [
    ...group.map(({ store, size }) => `${store}, ${size.toLocaleString('en')}`),
    'ratio',
  ]);
  return [
    line(['', ...heads]),
    line(['---', ...heads.map(() => '---:')]),
    row('records stored a second', (run) => run.recordsPerSecond, 0),
    row('peak memory (MB)', (run) => run.peakMemoryMb, 0),
    ...Object.keys(runs[0].milliseconds).map((name) => row(`${name} (ms)`, (run) => run.milliseconds[name], 2)),
  ].join('\n');
}

const sizes = process.argv.slice(2).map(Number);
console.log(queriesTable(await benchQueries(sizes.length > 0 ? sizes : [100_000, 1_000_000])));
