/** What a terminal obeys rather than shows: control characters, line separators and changes of direction. */
const OBEYED = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Senders' text on one line, unable to command a terminal. Compact JSON stays JSON of the same value. */
export function printable(text: string): string {
  return text.replace(OBEYED, (char) =>
    char === '\n' ? '\\n' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Valid JSON on one line. Its line breaks and tabs can only be white space. */
export function printableJson(json: string): string {
  return printable(json.replace(/[\t\n\r][\t\n\r ]*/g, ' '));
}

export function printJson(value: unknown): void {
  console.log(printable(JSON.stringify(value)));
}

/** Prints rows in aligned columns. */
export function printTable(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells.reduce<number[]>((most, row) => row.map((cell, at) => Math.max(cell.length, most[at] ?? 0)), []);
  for (const row of cells) {
    console.log(row.map((cell, at) => (at < row.length - 1 ? cell.padEnd(widths[at]!) : cell)).join('  '));
  }
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
