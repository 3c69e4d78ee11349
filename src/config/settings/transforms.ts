import { Type } from '@sinclair/typebox';
import { named } from './kinds.js';

export const Transforms = Type.Array(Type.Unknown(), { description: 'Steps applied in order.' });
export const Pipelines = named('Topic-to-topic transforms.', Type.Unknown(), { default: {} });
