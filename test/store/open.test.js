import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { DatabaseSync } from '@photostructure/sqlite';
import { SetupError } from '#src/core/problem.js';
import { openStore } from '#src/store/open.js';
import { maskSecrets } from '#src/telemetry/secrets.js';
import { testConfig } from '../support/hookgate.js';
import { logged } from '../support/hooks.js';
import { freshDatabase, ownPostgres, POSTGRES_PASSWORD, queryDatabase } from '../support/postgres.js';
import { eventually, freePort, rejection } from '../support/wait.js';
import { BACK_ENDS, change, commitOf, idOf, put, storeConfig, walk, where } from './support.js';

const LARGE_RECORD = fileURLToPath(new URL('large-record.js', import.meta.url));

async function runSql({ dataDir, store }, texts) {
  if (store.url) return queryDatabase(store.url, texts.PostgreSQL);
  const db = new DatabaseSync(join(dataDir, 'store.db'));
  const rows = db.prepare(texts.SQLite).all();
  db.close();
  return rows;
}

async function setupFailure(config) {
  const error = await rejection(openStore(config));
  expect(error).to.be.instanceOf(SetupError);
  return error.message;
}

for (const backEnd of BACK_ENDS) {
  describe(`Opening a store on ${backEnd}`, () => {
    it('builds the indexes that the settings name, drops the others, and refuses a newer format', async () => {
      const config = await storeConfig(backEnd);
      for (const [round, indexes] of [[], ['details.a', 'details.b'], ['details.a'], []].entries()) {
        const store = await openStore({ ...config, store: { ...config.store, indexes } });
        await put(
          store,
          change(`r${round}`, { details: { a: 'x' } }),
          change(`other${round}`, { details: { a: 'y' } }),
        );
        const found = await walk(store, 'object', { filter: where('details.a', 'EQ', 'x') }).finally(() =>
          store.close(),
        );
        expect(found).to.have.length(round + 1);
        const built = await runSql(config, {
          SQLite: "SELECT name FROM sqlite_schema WHERE name GLOB 'path_*'",
          PostgreSQL: "SELECT indexname FROM pg_indexes WHERE indexname LIKE 'path_%'",
        });
        expect(built).to.have.length(indexes.length);
      }
      await runSql(config, {
        SQLite: 'PRAGMA user_version = 99',
        PostgreSQL: 'UPDATE hookgate.format SET version = 99',
      });
      expect(await setupFailure(config)).to.match(
        /it has format 99 and this release reads up to \d+; upgrade Hookgate/,
      );
    });

    it('stores, finds and streams a record of 50 MB with a heap of 512 MB', async () => {
      const config = JSON.stringify(await storeConfig(backEnd, { searchTimeoutMs: 50_000 }));
      const { stdout } = await promisify(execFile)(process.execPath, [
        '--max-old-space-size=512',
        LARGE_RECORD,
        config,
      ]);
      expect(JSON.parse(stdout)).to.eql({ megabytes: 50, loaded: true, found: true, streamed: true });
    });
  });
}

describe('A SQLite store', () => {
  it('names a file that is no database', async () => {
    const config = testConfig();
    writeFileSync(join(config.dataDir, 'store.db'), 'These are not the bytes of a database.');
    expect(await setupFailure(config)).to.match(/store\.db: file is not a database/);
  });
});

describe('A PostgreSQL store', () => {
  it('is made once by replicas that start together', async () => {
    const config = await storeConfig('PostgreSQL', { indexes: ['details.a'] });
    const stores = await Promise.all([1, 2, 3, 4, 5].map(() => openStore(config)));
    await put(stores[0], change('a'));
    const found = await Promise.all(stores.map((store) => store.byId('object', 'a').finally(() => store.close())));
    expect(found.map(idOf)).to.eql(['a', 'a', 'a', 'a', 'a']);
    expect(new Set(stores.map(({ id }) => id)).size).to.equal(1);
  });

  it('names the address and the cause, never the password, when it cannot start', async () => {
    const failure = (url) => setupFailure(testConfig({ store: { url } }));
    const port = await freePort();
    const url = await freshDatabase("TEMPLATE template0 ENCODING 'LATIN1' LOCALE_PROVIDER libc");
    const messages = [
      await failure(`postgres://user:short@127.0.0.1:${port}/db`),
      await failure(url.replace(encodeURIComponent(POSTGRES_PASSWORD), 'short')),
      await failure(url),
      await failure('postgres://user:short/cut@127.0.0.1/db'),
    ];
    expect(messages[0]).to.include(`Cannot use PostgreSQL at 127.0.0.1:${port}/db: connect ECONNREFUSED`);
    expect(messages[1]).to.include('password authentication failed');
    expect(messages[2]).to.include("its encoding is LATIN1; create the database with ENCODING 'UTF8'");
    expect(messages[3]).to.include('Cannot read the PostgreSQL URL');
    expect(messages.join()).not.to.include('short');
    expect(maskSecrets(POSTGRES_PASSWORD)).to.equal('***');
  });

  it('is unavailable while the server is away, and goes on when it is back', async () => {
    const server = await ownPostgres();
    const store = await openStore(testConfig({ store: { url: await server.freshDatabase() } }));
    try {
      const reader = await store.follow('object');
      await put(store, change('before'));
      await reader.next();
      await walk(store, 'object', {});
      const waiting = reader.next();
      await server.stop();
      const calls = [
        () => store.ping(),
        () => store.load('things', ['{}'], []),
        () => store.commit(commitOf({ from: 1, next: 2, changes: [change('refused')] })),
        () => store.byId('object', 'before'),
        () => walk(store, 'object', {}),
        () => store.follow('object'),
      ];
      for (const call of calls) expect(await rejection(call())).to.include({ code: 'unavailable' });
      await server.start();
      await eventually(() => put(store, change('after')));
      expect(await walk(store, 'object', {})).to.eql(['before', 'after']);
      expect((await waiting).map(idOf)).to.eql(['after']);
      await eventually(() => {
        const said = logged.filter(({ address }) => address?.includes(`:${server.port}`)).map(({ message }) => message);
        expect(said.join('\n')).to.match(/^Talking to PostgreSQL.*is not available.*is available again$/s);
      });
    } finally {
      await store.close();
    }
  });
});
