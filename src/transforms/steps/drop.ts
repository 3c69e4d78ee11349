import { Field } from '../field.js';
import type { StepFactory } from '../step.js';

export const drop: StepFactory<'drop'> = (names) => {
  const fields = names.map((name) => new Field(name));
  return {
    run({ value }) {
      for (const field of fields) for (const place of field.places(value)) place.remove();
    },
  };
};
