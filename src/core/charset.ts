import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { messageOf, SetupError } from './problem.js';

export class UnknownCharsetError extends Error {}
export class InvalidTextError extends Error {}

const MARKS: [charset: string, mark: Buffer][] = [
  ['utf-8', Buffer.from('efbbbf', 'hex')],
  ['utf-32le', Buffer.from('fffe0000', 'hex')],
  ['utf-32be', Buffer.from('0000feff', 'hex')],
  ['utf-16le', Buffer.from('fffe', 'hex')],
  ['utf-16be', Buffer.from('feff', 'hex')],
];

/** Bytes 0x80 to 0x9F of Windows-1252, which some Node releases decode as ISO-8859-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function markOf(bytes: Buffer): [string, Buffer] | undefined {
  const first = bytes[0];
  if (first !== 0 && (first ?? 0) < 0xef) return undefined;
  return MARKS.find(([, mark]) => mark.equals(bytes.subarray(0, mark.length)));
}

/** Text that starts with two ASCII characters shows UTF-16 by its zero bytes, even with no mark. */
function unmarkedWide(bytes: Buffer): string | undefined {
  if (bytes.length < 4 || (bytes[0] !== 0 && bytes[1] !== 0)) return undefined;
  const zeros = [...bytes.subarray(0, 4)].map((byte) => (byte === 0 ? '0' : 'x')).join('');
  return { x0x0: 'utf-16le', '0x0x': 'utf-16be', x000: 'utf-32le', '000x': 'utf-32be' }[zeros];
}

function decode(bytes: Buffer, charset: string): string {
  let decoder;
  try {
    decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true });
  } catch {
    throw new UnknownCharsetError(`the charset ${JSON.stringify(charset.slice(0, 40))} is not supported; use UTF-8`);
  }
  try {
    if (/^(us-)?ascii$/.test(charset) && bytes.some((byte) => byte > 0x7f)) throw new RangeError('not ASCII');
    if (decoder.encoding !== 'windows-1252') return decoder.decode(bytes);
    return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
  } catch {
    throw new InvalidTextError(`the bytes are not valid ${charset}`);
  }
}

/** The same text in UTF-8 with no byte-order mark. A mark outranks the declared charset. Nothing is ever replaced. */
export function toUtf8(bytes: Buffer, declared?: string): Buffer {
  const mark = markOf(bytes);
  const charset = mark?.[0] ?? unmarkedWide(bytes) ?? declared?.toLowerCase() ?? 'utf-8';
  const content = mark ? bytes.subarray(mark[1].length) : bytes;
  if (charset !== 'utf-8' && charset !== 'utf8') return Buffer.from(decode(content, charset));
  if (isUtf8(content)) return content;
  throw new InvalidTextError('the bytes are not valid UTF-8');
}

/** Reads an operator's file, however an editor saved it. */
export function readTextFile(path: string): string {
  try {
    return toUtf8(readFileSync(path)).toString();
  } catch (error) {
    const remedy = error instanceof InvalidTextError ? '; save it as UTF-8' : '';
    throw new SetupError(`Cannot read ${path}: ${messageOf(error)}${remedy}.`);
  }
}
