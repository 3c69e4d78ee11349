// Run by open.test.js with a small heap. The record is full of what PostgreSQL's JSON functions refuse.
import { openStore } from '#src/store/open.js';
import { configureLog } from '#src/telemetry/logger.js';
import { change, put, where } from './support.js';

configureLog({ level: 'error' });
const store = await openStore(JSON.parse(process.argv[2]));
const reader = await store.follow('object');
const text = `€${'\\u0000'.padEnd(1024, 'x').repeat(45 * 1024)}`;
const large = change('large', { details: `{"text":"${text}","list":[${'0,'.repeat(2.5 * 2 ** 20)}1e400],"n":1}` });
await put(store, large);

const { rows } = await store.search('object', { filter: where('details.n', 'EQ', 1) }, { size: 1 });
console.log(
  JSON.stringify({
    megabytes: Math.round(large.value.length / 2 ** 20),
    loaded: (await store.load('things', [large.key], [])).rows.get(large.key).value.equals(large.value),
    found: rows[0].value.equals(large.value),
    streamed: (await reader.next())[0].value.equals(large.value),
  }),
);
await store.close();
