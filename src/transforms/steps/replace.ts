import { SettingError } from '../../config/config.js';
import { editFields, type Edit } from '../edit.js';
import { compilePattern } from '../pattern.js';
import type { StepFactory } from '../step.js';
import { scalarText } from '../values.js';

const REFERENCE = /\$(\$|\d)/g;

export const replace: StepFactory<'replace'> = async (settings, { settingPath }) => {
  const pattern = await compilePattern(settings.pattern, [...settingPath, 'pattern']);
  for (const [reference, group] of settings.with.matchAll(REFERENCE)) {
    if (Number(group) > pattern.groupCount()) {
      throw new SettingError([...settingPath, 'with'], `has ${reference}, but the pattern has no such group`);
    }
  }

  const edit: Edit = (value) => {
    const text = scalarText(value);
    if (text === undefined) return undefined;
    const matcher = pattern.matcher(text);
    const expand = (_: string, group: string): string => (group === '$' ? '$' : (matcher.group(Number(group)) ?? ''));
    let result = '';
    let done = 0;
    for (; matcher.find(); done = matcher.end()) {
      result += text.slice(done, matcher.start()) + settings.with.replace(REFERENCE, expand);
    }
    return result + text.slice(done);
  };
  return editFields([[settings.field, edit, 'text']]);
};
