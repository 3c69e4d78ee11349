import { InvalidArgumentError, Option } from 'commander';

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number, 1 or more.');
  return Number(text);
}

export function parseList(text: string): string[] {
  const items = text.split(/[\s,]+/).filter(Boolean);
  if (items.length === 0) throw new InvalidArgumentError('Give at least one, with commas between.');
  return [...new Set(items)];
}

export const urlOption = (): Option => new Option('--url <url>', 'the server (default: the configured host and port)');
