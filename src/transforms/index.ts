import { SettingError } from '../config/config.js';
import { Problem } from '../core/problem.js';
import { KeyGuard } from './key-guard.js';
import type { ChainContext, Meeting, Step, StepFactory, StepName, StepSettings } from './step.js';
import { STEPS } from './steps/index.js';
import type { Table } from './table/table.js';
import { topicsOf } from './topics.js';
import type { Chain, FlowRecord } from './transform.js';

/** A chain, with what a pipeline needs to emit a join's records again. */
export interface JoiningChain extends Chain {
  joined: Table[];
  /** Each `join` that the record reaches adds to `meetings`. */
  apply(record: FlowRecord, meetings?: Meeting[]): Promise<FlowRecord[]>;
}

interface Placed {
  step: Step;
  place: string;
}

async function createStep(settings: StepSettings, index: number, context: ChainContext): Promise<Placed> {
  const [name, other] = Object.keys(settings) as StepName[];
  const path = [...context.settingPath, index];
  if (name === undefined || other !== undefined || !Object.hasOwn(STEPS, name)) {
    throw new SettingError(path, `must hold exactly one step, of: ${Object.keys(STEPS).join(', ')}`);
  }
  const settingPath = [...path, name];
  const step = await (STEPS[name] as StepFactory<StepName>)(settings[name]!, { ...context, settingPath });
  return { step, place: settingPath.join('.') };
}

async function runStep({ step, place }: Placed, records: FlowRecord[], meetings?: Meeting[]): Promise<FlowRecord[]> {
  const results: FlowRecord[][] = [];
  try {
    for (const record of records) results.push((await step.run(record, meetings)) ?? [record]);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const { code, message, retryAfterSeconds } = error;
    const fault = message.endsWith('.') && /^[A-Z]/.test(message) ? `failed. ${message}` : message.replace(/\.?$/, '.');
    throw new Problem(code, `The step ${place} ${fault}`, { retryAfterSeconds });
  }
  return results.flat();
}

/** Throws a SettingError for a step that cannot work. It does not wait for the log. */
export async function createChain(settings: readonly StepSettings[], context: ChainContext): Promise<JoiningChain> {
  const guard = new KeyGuard(settings, context);
  const steps: Placed[] = [];
  const close = async (): Promise<void> => void (await Promise.all(steps.map(async ({ step }) => step.close?.())));
  try {
    for (const [index, step] of settings.entries()) steps.push(await createStep(step, index, context));
  } catch (error) {
    await close();
    throw error;
  }
  return {
    topics: topicsOf(settings),
    joined: steps.flatMap(({ step }) => step.joined ?? []),
    async apply(record, meetings) {
      const checkKey = guard.watch(record);
      let records = [record];
      for (const step of steps) records = await runStep(step, records, meetings);
      if (checkKey) records.forEach(checkKey);
      return records;
    },
    close,
  };
}
