import { SettingError } from '../../config/config.js';
import { Problem } from '../../core/problem.js';
import { Field } from '../field.js';
import { isDelete, type StepFactory } from '../step.js';
import { topicChoice } from '../topic-choice.js';
import { topicsOf } from '../topics.js';
import type { FlowRecord } from '../transform.js';
import { cloneJson, matchText } from '../values.js';

export const fanOut: StepFactory<'fanOut'> = (settings, context) => {
  const { prefix } = settings;
  if (!settings.topics && prefix === undefined)
    throw new SettingError(context.settingPath, 'needs `topics` or `prefix`');
  const field = new Field(settings.field);
  const listed = new Map(Object.entries(settings.topics ?? {}).map(([value, topics]) => [value, [topics].flat()]));
  const mayUse = topicChoice(topicsOf([{ fanOut: settings }]), context);

  function topicsFor(value: string | undefined, record: FlowRecord): string[] {
    if (value !== undefined && listed.has(value)) return listed.get(value)!;
    if (value === undefined || prefix === undefined) return [settings.default ?? record.topic];
    if (value !== '' && mayUse(prefix + value)) return [prefix + value];
    if (settings.default !== undefined) return [settings.default];
    if (isDelete(record)) return [];
    throw new Problem('invalid_topic', `finds in ${field.name} a name that is illegal, reserved or another writer's`);
  }

  /** A delete that does not say where its record went goes wherever that may have been. */
  async function everyTopic(record: FlowRecord): Promise<string[]> {
    const existing = prefix === undefined ? [] : await context.log.topics();
    const named = existing.map(({ name }) => name).filter(mayUse);
    return [...[...listed.values()].flat(), ...named, settings.default ?? record.topic];
  }

  return {
    async run(record) {
      const values = field.places(record.value).flatMap(({ value }) => matchText(value) ?? []);
      let topics = values.flatMap((value) => topicsFor(value, record));
      if (topics.length === 0) topics = isDelete(record) ? await everyTopic(record) : topicsFor(undefined, record);
      const copy = (topic: string): FlowRecord => ({ ...cloneJson({ ...record }), topic });
      return topics.length === 1 ? [{ ...record, topic: topics[0]! }] : [...new Set(topics)].map(copy);
    },
  };
};
