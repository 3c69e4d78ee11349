import { Problem } from '../../core/problem.js';
import { isJsonObject } from '../../json/value.js';
import { Field } from '../field.js';
import type { StepFactory } from '../step.js';

/** A key is flat: the name of a nested key field is its dotted path. */
export const keyFieldName = (name: string): string => new Field(name).steps.join('.');

export const renameKey: StepFactory<'renameKey'> = (settings) => {
  const names = new Map(Object.entries(settings).map(([from, to]) => [keyFieldName(from), keyFieldName(to)]));
  return {
    run(record) {
      if (!isJsonObject(record.key)) return;
      const fields = Object.entries(record.key).map(([name, value]) => [names.get(name) ?? name, value] as const);
      record.key = Object.fromEntries(fields);
      if (Object.keys(record.key).length < fields.length) {
        throw new Problem('invalid_key', 'gives two fields of the key one name, which would merge different records');
      }
    },
  };
};
