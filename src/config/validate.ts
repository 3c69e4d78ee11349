import { accessSync, constants } from 'node:fs';
import { resolve } from 'node:path';
import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import type { DataValidationCxt } from 'ajv/dist/types/index.js';
import { readPackageJson } from '../core/package.js';
import { parsePointer } from '../json/pointer.js';
import { registerSecret } from '../telemetry/secrets.js';
import { SettingError, type Config } from './config.js';
import { narrowed, type Schema } from './narrow.js';

interface Context {
  baseDir: string;
}

function resolveFile(this: Context, name: string, place?: DataValidationCxt): boolean {
  const path = resolve(this.baseDir, name);
  (place!.parentData as Record<string | number, string>)[place!.parentDataProperty] = path;
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

function noteSecret(secret: string): boolean {
  registerSecret(secret);
  return secret === '' || secret.trim() !== '';
}

function compileFor(settings: unknown): ValidateFunction<Config> {
  return new Ajv({
    allErrors: true,
    useDefaults: true,
    strict: false,
    verbose: true,
    passContext: true,
    validateSchema: false,
    // It runs once or twice, so optimizing it would not pay.
    code: { optimize: false },
  })
    .addKeyword({ keyword: 'x-file', type: 'string', schema: false, modifying: true, validate: resolveFile })
    .addKeyword({ keyword: 'x-secret', type: 'string', schema: false, validate: noteSecret })
    .compile<Config>(narrowed(readPackageJson<Schema>('schemas/config.schema.json'), [settings]));
}

function describe(error: ErrorObject): SettingError {
  const path = parsePointer(error.instancePath);
  const params = error.params as { additionalProperty: string; missingProperty: string; allowedValues: string[] };
  switch (error.keyword) {
    case 'additionalProperties': {
      const known = Object.keys((error.parentSchema?.properties ?? {}) as object).join(', ');
      return new SettingError([...path, params.additionalProperty], `is not a setting; here there are: ${known}`);
    }
    case 'required':
      return new SettingError([...path, params.missingProperty], 'is required');
    case 'enum':
      return new SettingError(path, `must be one of: ${params.allowedValues.join(', ')}`);
    case 'minLength':
    case 'x-secret':
      return new SettingError(path, 'must not be empty');
    case 'x-file':
      return new SettingError(path, `names a file that cannot be read: ${String(error.data)}`);
    default:
      return new SettingError(path, error.message ?? 'is not valid');
  }
}

/** What a variable's text means where the schema wants a number or a boolean. */
function retype(error: ErrorObject): number | boolean | undefined {
  if (error.keyword !== 'type' || typeof error.data !== 'string') return undefined;
  if (/^-?\d+(\.\d+)?$/.test(error.data)) return Number(error.data);
  return error.data === 'true' || error.data === 'false' ? error.data === 'true' : undefined;
}

function assign(root: unknown, path: string[], value: unknown): void {
  const parent = path.slice(0, -1).reduce((node, name) => (node as Record<string, unknown>)[name], root);
  (parent as Record<string, unknown>)[path.at(-1)!] = value;
}

/**
 * Checks settings against the schema and completes them in place. `fromVariables` holds the JSON Pointers of values
 * that came from the environment, which is all text.
 */
export function completeSettings(
  settings: unknown,
  baseDir: string,
  fromVariables: ReadonlySet<string>,
): SettingError[] {
  const validate = compileFor(settings);
  if (validate.call({ baseDir }, settings)) return [];
  for (const error of validate.errors ?? []) {
    const value = fromVariables.has(error.instancePath) ? retype(error) : undefined;
    if (value !== undefined) assign(settings, parsePointer(error.instancePath), value);
  }
  return validate.call({ baseDir }, settings) ? [] : (validate.errors ?? []).map(describe);
}
