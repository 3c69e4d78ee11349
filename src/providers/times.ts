import type { JsonText } from '../json/text.js';
import type { SignedRequest } from './provider.js';

const RFC_3339 = /^(\d{4}-\d\d-\d\d)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:\d\d)$/;

export function isEpochSeconds(text: string | undefined): text is string {
  return text !== undefined && /^\d{1,11}$/.test(text);
}

/** The timestamp with which a sender would sign this request. */
export function signingTime(request: SignedRequest): string {
  return String(Math.floor(request.receivedAt / 1000));
}

/** A number of epoch seconds, in RFC 3339. */
export function timeOfSeconds(seconds: JsonText | undefined): string | undefined {
  const text = seconds?.toString();
  return isEpochSeconds(text) ? new Date(Number(text) * 1000).toISOString() : undefined;
}

/** The text, with every digit of its fraction, if it is a real time in RFC 3339. */
export function validTime(text: string | undefined): string | undefined {
  const time = text?.toUpperCase() ?? '';
  const day = RFC_3339.exec(time)?.[1];
  if (day === undefined || Number.isNaN(Date.parse(time))) return undefined;
  // Date.parse takes 30 February for a day in March.
  return new Date(day).toISOString().startsWith(day) ? time : undefined;
}
