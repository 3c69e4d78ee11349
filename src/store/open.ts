import type { Config } from '../config/config.js';
import { indexedPaths } from './query/indexes.js';
import { SqlStore } from './sql-store.js';
import type { Store } from './store.js';

/** PostgreSQL if a URL is set, else SQLite. Throws a SetupError if the store cannot be used. */
export async function openStore({ dataDir, store: settings }: Config): Promise<Store> {
  const indexes = indexedPaths(settings.indexes);
  const backend = settings.url
    ? await (await import('./postgres/index.js')).openPostgres(settings.url, indexes)
    : (await import('./sqlite/index.js')).openSqlite(dataDir, indexes);
  return new SqlStore(backend, { ...settings, indexes });
}
