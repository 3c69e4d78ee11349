import type { Static } from '@sinclair/typebox';
import type { Config } from '../config/config.js';
import type { Step as StepSchema } from '../config/settings/transforms.js';
import { Problem } from '../core/problem.js';
import { HEADER } from '../log/headers.js';
import type { Log } from '../log/log.js';
import type { Table } from './table/table.js';
import type { FlowRecord } from './transform.js';

export type StepSettings = Static<typeof StepSchema>;
export type StepName = keyof StepSettings;
export type SettingsOf<Name extends StepName> = NonNullable<StepSettings[Name]>;

export interface ChainContext {
  log: Log;
  config: Config;
  /** Where the list of steps, or for a step its own settings, stand in the configuration. */
  settingPath: readonly (string | number)[];
}

/** What a `join` looked for, and the digest of what it found. */
export interface Meeting {
  table: Table;
  match: string;
  found: string;
}

/** Nothing means that the record goes on, with any changes made to it. */
export type StepResult = FlowRecord[] | void;

export interface Step {
  /** Throws a Problem whose message continues "The step at such a place ..." and quotes none of the record's data. */
  run(record: FlowRecord, meetings?: Meeting[]): StepResult | Promise<StepResult>;
  /** Set by a step that wants records again when this table changes. */
  joined?: Table;
  close?(): Promise<void>;
}

/** Throws a SettingError for settings that cannot work. It never waits for the log. */
export type StepFactory<Name extends StepName> = (
  settings: SettingsOf<Name>,
  context: ChainContext,
) => Step | Promise<Step>;

export const isDelete = (record: FlowRecord): boolean => record.headers[HEADER.op] === 'd';

export const refusal = (fault: string): Problem => new Problem('invalid_record', fault);
