import type { Static } from '@sinclair/typebox';
import type { HttpClient } from '../../config/settings/http-client.js';

export type HttpClientSettings = Static<typeof HttpClient>;
export type AuthSettings = NonNullable<HttpClientSettings['auth']>;

/** A place in the configuration, for a SettingError. */
export type SettingPath = readonly (string | number)[];
