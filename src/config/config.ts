import type { Static } from '@sinclair/typebox';
import type { Settings } from './settings/index.js';

/** The checked settings, with defaults filled in and paths made absolute. */
export type Config = Static<typeof Settings>;
export type RouteSettings = Config['routes'][string];
export type KeySettings = Config['keys'][number];
export type Scope = KeySettings['scopes'][number];

export const ALL_SCOPES: readonly Scope[] = ['ingest', 'read', 'write', 'admin'];

/** Thrown for a setting that passes the schema and still cannot work. The command line adds its place in the file. */
export class SettingError extends Error {
  constructor(
    readonly path: readonly (string | number)[],
    readonly fault: string,
  ) {
    super(`${path.join('.')} ${fault}`);
  }
}
