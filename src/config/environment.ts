import { formatPointer } from '../json/pointer.js';
import { isJsonObject } from '../json/value.js';
import { SettingError } from './config.js';

export type Environment = Record<string, string | undefined>;
type Tree = Record<string, unknown>;

const OVERRIDES: { name: string; path: [string] | [string, string]; read?: (text: string) => unknown }[] = [
  { name: 'HOST', path: ['server', 'host'] },
  { name: 'PORT', path: ['server', 'port'] },
  { name: 'KAFKA_BROKERS', path: ['kafka', 'brokers'], read: (text) => text.split(/[\s,]+/).filter(Boolean) },
  { name: 'DATABASE_URL', path: ['store', 'url'] },
  { name: 'LOG_LEVEL', path: ['logLevel'], read: (text) => text.toLowerCase() },
  { name: 'HOOKGATE_DATA_DIR', path: ['dataDir'] },
];

/** Puts the overriding variables into the settings, and returns each one's name by the JSON Pointer it set. */
export function applyOverrides(settings: Tree, environment: Environment): Map<string, string> {
  const applied = new Map<string, string>();
  for (const { name, path, read } of OVERRIDES) {
    const text = environment[name]?.trim();
    const parent = text && (path.length === 1 ? settings : (settings[path[0]] ??= {}));
    if (!text || !isJsonObject(parent)) continue;
    (parent as Tree)[path.at(-1)!] = read ? read(text) : text;
    applied.set(formatPointer(path), name);
  }
  return applied;
}

/** Replaces `${NAME}` in every value but those in `skip`; `$${` stands for a plain `${`. */
export function substitute(
  settings: Tree,
  environment: Environment,
  skip: ReadonlyMap<string, string>,
): { pointers: string[]; errors: SettingError[] } {
  const pointers: string[] = [];
  const errors: SettingError[] = [];
  const walk = (node: unknown, path: string[]): unknown => {
    if (skip.has(formatPointer(path))) return node;
    if (Array.isArray(node)) return node.map((item, index) => walk(item, [...path, String(index)]));
    if (isJsonObject(node))
      return Object.fromEntries(Object.entries(node).map(([name, item]) => [name, walk(item, [...path, name])]));
    if (typeof node !== 'string') return node;
    return node.replace(/\$\$\{|\$\{([A-Za-z_]\w*)\}/g, (match, name?: string) => {
      if (!name) return '${';
      pointers.push(formatPointer(path));
      if (environment[name] === undefined)
        errors.push(new SettingError(path, `needs the variable ${name}, which is not set`));
      return environment[name] ?? match;
    });
  };
  Object.assign(settings, walk(settings, []));
  return { pointers, errors };
}
