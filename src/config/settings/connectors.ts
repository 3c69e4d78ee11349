import { Type } from '@sinclair/typebox';
import { named } from './kinds.js';

export const Sinks = named('HTTP sinks.', Type.Unknown(), { default: {} });
export const Sources = named('HTTP sources.', Type.Unknown(), { default: {} });
