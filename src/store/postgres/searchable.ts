import { QUOTE, skipString, skipValue } from '../../json/scan.js';
import { safeText } from '../text.js';

const BACKSLASH = 0x5c;
const LETTER_U = 0x75;
const ESCAPE_LENGTH = '\\u0000'.length;
const U_D7FF = Buffer.from('\ud7ff');
/** Finds every value that needs a stand-in, and a few more. A number with neither mark is within a double's range. */
const SUSPECT = /\\u(?:000[01]|[dD][7-9a-fA-F])|\xed\x9f\xbf|[:,[\s]-?\d(?:\d{199}|\d*\.\d{200}|[\d.]*[eE][+-]?\d{3})/;

/** Copies JSON, with some ranges replaced by text at most twice as long. */
class Rewriter {
  private output: Buffer | undefined;
  private length = 0;
  private copied = 0;

  constructor(private readonly input: Buffer) {}

  replace(start: number, end: number, text: string): void {
    this.output ??= Buffer.allocUnsafe(2 * this.input.length);
    if (start > this.copied) this.length += this.input.copy(this.output, this.length, this.copied, start);
    this.length += this.output.write(text, this.length);
    this.copied = end;
  }

  /** Null if nothing was replaced. */
  finish(): Buffer | null {
    if (!this.output) return null;
    this.replace(this.input.length, this.input.length, '');
    return this.output.subarray(0, this.length);
  }
}

/** The UTF-16 unit of the \u escape at a place, or NaN. */
function unitAt(bytes: Buffer, at: number): number {
  if (bytes[at] !== BACKSLASH || bytes[at + 1] !== LETTER_U) return NaN;
  return parseInt(bytes.toString('latin1', at + 2, at + ESCAPE_LENGTH), 16);
}

function rewriteString(bytes: Buffer, start: number, end: number, rewriter: Rewriter): void {
  const replace = (at: number, length: number, char: string): void => {
    const safe = safeText(char);
    if (safe !== char) rewriter.replace(at, at + length, JSON.stringify(safe).slice(1, -1));
  };
  for (let at = start; at < end; at++) {
    if (bytes[at] === U_D7FF[0] && bytes[at + 1] === U_D7FF[1] && bytes[at + 2] === U_D7FF[2]) replace(at, 3, '\ud7ff');
    if (bytes[at] !== BACKSLASH) continue;
    const unit = unitAt(bytes, at);
    const isPair = (unit & 0xfc00) === 0xd800 && (unitAt(bytes, at + ESCAPE_LENGTH) & 0xfc00) === 0xdc00;
    if (!isPair && !Number.isNaN(unit)) replace(at, ESCAPE_LENGTH, String.fromCharCode(unit));
    at += isPair ? 2 * ESCAPE_LENGTH - 1 : 1;
  }
}

function rewriteNumber(bytes: Buffer, start: number, end: number, rewriter: Rewriter): void {
  if (end - start < '1e309'.length) return;
  const size = Number(bytes.toString('latin1', start, end));
  if (size === 0 || size === Infinity) rewriter.replace(start, end, size === 0 ? '0' : '1e999');
}

/**
 * What searches read in place of a value that PostgreSQL's JSON functions would fail on, or null if they can read the
 * value itself. Its names and strings are `safeText`, and numbers beyond a double's range are 0 or 1e999.
 */
export function searchableCopy(value: Buffer): Buffer | null {
  if (!SUSPECT.test(value.toString('latin1'))) return null;
  const rewriter = new Rewriter(value);
  for (let at = 0, end; at < value.length; at = end) {
    const byte = value[at]!;
    end = at + 1;
    if (byte === QUOTE) rewriteString(value, at, (end = skipString(value, at)), rewriter);
    else if (byte >= 0x30 && byte <= 0x39) rewriteNumber(value, at, (end = skipValue(value, at, 0)), rewriter);
  }
  return rewriter.finish();
}
