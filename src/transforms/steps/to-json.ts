import { jsonString } from '../../json/write.js';
import { editFields } from '../edit.js';
import type { StepFactory } from '../step.js';

export const toJson: StepFactory<'toJson'> = (names) => editFields(names.map((name) => [name, jsonString]));
