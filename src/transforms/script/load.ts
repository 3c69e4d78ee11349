import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import { basename, dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction, constants } from 'node:vm';
import { SettingError } from '../../config/config.js';
import { readTextFile } from '../../core/charset.js';
import { messageOf, Problem } from '../../core/problem.js';
import { refusal, type ChainContext } from '../step.js';

type Transform = (record: unknown) => unknown;
type Exports = { transform?: unknown; default?: Exports } | undefined;

/** Runs the file as CommonJS, whatever package it lies in, which also reveals a function that it only declares. */
function asScript(source: string, file: string): (() => unknown[]) | undefined {
  const body = `${source.replace(/^#!/, '//')}\n;return typeof transform === 'function' ? transform : undefined;`;
  const options = { filename: file, importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
  let run: (...given: unknown[]) => unknown;
  try {
    run = compileFunction(body, ['module', 'exports', 'require', '__filename', '__dirname'], options) as typeof run;
  } catch {
    return undefined;
  }
  return () => {
    const module = { exports: {} as Exports };
    const declared = run(module, module.exports, createRequire(file), file, dirname(file));
    return [module.exports?.transform, module.exports, module.exports?.default, declared];
  };
}

/** The digest in the URL makes a reload see a file that has changed. */
async function asModule(source: string, file: string): Promise<unknown[]> {
  const exported = (await import(`${pathToFileURL(file).href}?${hash('sha1', source)}`)) as Exports;
  return [exported?.transform, exported?.default, exported?.default?.transform];
}

/** An error's message may quote the record, so only its class and its line are told. */
function failureOf(error: unknown, file: string): Problem {
  if ((error as { retry?: unknown } | undefined)?.retry === true) return new Problem('unavailable', 'asks for a retry');
  if (!(error instanceof Error)) return refusal(`threw in ${basename(file)}`);
  const frames = (error.stack ?? '').replace(error.message, '').split('\n');
  const frame = frames.find((line) => line.includes(file) || line.includes(pathToFileURL(file).href));
  const line = /:(\d+):\d+\)?$/.exec(frame ?? '')?.[1];
  return refusal(`threw ${error.constructor.name} in ${basename(file)}${line ? `, line ${line}` : ''}`);
}

/** Gives the file's `transform`, which throws only Problems. */
export async function loadScript(file: string, path: ChainContext['settingPath']): Promise<Transform> {
  let candidates: unknown[];
  try {
    const source = readTextFile(file);
    candidates = asScript(source, file)?.() ?? (await asModule(source, file));
  } catch (error) {
    throw new SettingError(path, `names a file that cannot be loaded: ${messageOf(error)}`);
  }
  const transform = candidates.find((candidate) => typeof candidate === 'function') as Transform | undefined;
  if (!transform) throw new SettingError(path, 'names a file that neither exports nor declares a function `transform`');
  return async (record) => {
    try {
      return await transform(record);
    } catch (error) {
      throw failureOf(error, file);
    }
  };
}
