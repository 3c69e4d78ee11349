import type { RE2JS } from 're2js';
import { SettingError } from '../config/config.js';
import { messageOf } from '../core/problem.js';
import type { ChainContext } from './step.js';

/** RE2 takes time in proportion to the text, so no sender can stall the process with a crafted value. */
export async function compilePattern(pattern: string, path: ChainContext['settingPath']): Promise<RE2JS> {
  const { RE2JS } = await import('re2js');
  try {
    return RE2JS.compile(pattern);
  } catch (error) {
    throw new SettingError(path, `is no RE2 pattern, which has no look-around or back-references: ${messageOf(error)}`);
  }
}
