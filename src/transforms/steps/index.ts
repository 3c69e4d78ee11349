import type { StepFactory, StepName } from '../step.js';
import { cast } from './cast.js';
import { copy } from './copy.js';
import { date } from './date.js';
import { defaults } from './defaults.js';
import { drop } from './drop.js';
import { fanOut } from './fan-out.js';
import { filter } from './filter.js';
import { hashKey } from './hash-key.js';
import { headerToField } from './header-to-field.js';
import { markOptional } from './mark-optional.js';
import { mask } from './mask.js';
import { renameKey } from './rename-key.js';
import { rename } from './rename.js';
import { replace } from './replace.js';
import { script } from './script.js';
import { suffix } from './suffix.js';
import { toJson } from './to-json.js';

/** Every step. Those that need an HTTP client or a database are loaded when first used. */
export const STEPS: { [Name in StepName]-?: StepFactory<Name> } = {
  filter,
  fanOut,
  enrich: async (...given) => (await import('./enrich.js')).enrich(...given),
  lookup: async (...given) => (await import('./lookup.js')).lookup(...given),
  join: async (...given) => (await import('./join.js')).join(...given),
  toJson,
  cast,
  rename,
  drop,
  copy,
  renameKey,
  hashKey,
  suffix,
  replace,
  headerToField,
  markOptional,
  mask,
  date,
  defaults,
  script,
};
