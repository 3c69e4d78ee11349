import { editFields } from '../edit.js';
import type { StepFactory } from '../step.js';
import { scalarText } from '../values.js';

export const suffix: StepFactory<'suffix'> = (suffixes) =>
  editFields(
    Object.entries(suffixes).map(([name, text]) => [name, (value) => scalarText(value)?.concat(text), 'text']),
  );
