import { JsonText } from '../../json/text.js';
import { Additions } from '../additions.js';
import { Field } from '../field.js';
import { isDelete, type ChainContext, type SettingsOf, type Step, type StepFactory } from '../step.js';
import { matchOf } from '../table/rows.js';
import { digestOf, Table } from '../table/table.js';

export function partnerStep(settings: SettingsOf<'lookup'>, context: ChainContext, joins: boolean): Step {
  const { topic, on = settings.field, fields } = settings;
  const field = new Field(settings.field);
  const additions = new Additions(settings);
  const shape = { topic, on: new Field(on), pick: additions.pick.bind(additions), tracksChanges: joins };
  const table = new Table(shape, [topic, on, fields, joins], context);
  return {
    joined: joins ? table : undefined,
    async run(record, meetings) {
      if (isDelete(record)) return;
      const match = matchOf(field, record);
      const partner = match === undefined ? undefined : await table.find(match);
      if (joins && match !== undefined) meetings?.push({ table, match, found: digestOf(partner) });
      return additions.add(record, partner && JsonText.trusted(partner).parse());
    },
    close: () => table.close(),
  };
}

export const lookup: StepFactory<'lookup'> = (settings, context) => partnerStep(settings, context, false);
