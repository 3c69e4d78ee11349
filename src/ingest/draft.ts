import type { IncomingHttpHeaders } from 'node:http';
import { Problem } from '../core/problem.js';
import { isJsonObject, type JsonObject, type JsonValue } from '../json/value.js';
import { toJsonText, withFields } from '../json/write.js';
import { HEADER, type Op } from '../log/headers.js';
import type { SourceEvent } from '../providers/provider.js';
import type { Chain } from '../transforms/transform.js';
import { checkKeyAgainstBody, headerText, keyFromBody } from './key.js';
import type { Route } from './route.js';
import { withoutCredentials } from './sanitize.js';

/** What a request says about all of its events. */
export interface Submission {
  route: Route;
  requestId: string;
  /** The key's name, or the route's when a signature alone let the request in. */
  agent: string;
  mayUse?: (topic: string) => boolean;
  /** What the method means; an event's own outranks it. */
  op: Op;
  /** From the key header. */
  key?: JsonObject;
  /** Set when the key cannot be looked for in the body, which is text or the key itself. */
  keyUnchecked?: boolean;
  deliveryId?: string;
  headers?: IncomingHttpHeaders;
  /** For a replay: when the request first came, in RFC 3339. */
  receivedAt?: string;
}

/** An event that has passed the route's checks, and knows its topic and key. */
export interface Draft extends Omit<SourceEvent, 'key'> {
  topic: string;
  op: Op;
  key: JsonValue;
  /** A fanned-out child, to which the route's schema, key and mapping do not apply. */
  isChild: boolean;
  /** Which element of a split body it is. */
  element?: number;
}

function keyOf(event: SourceEvent, { route, key, keyUnchecked }: Submission): JsonObject | undefined {
  if (route.settings.format === 'wdm') return undefined;
  if (!key) return route.keyPaths.size > 0 ? keyFromBody(event.body, route.keyPaths) : event.key;
  if (!keyUnchecked) checkKeyAgainstBody(key, event.body, route.keyPaths);
  return key;
}

export function draftOf(event: SourceEvent, submission: Submission, isChild: boolean, element?: number): Draft {
  const { route } = submission;
  const op = submission.op === 'd' ? 'd' : (event.op ?? submission.op);
  // A delete often holds nothing but its key, so the schema does not apply to it.
  if (!isChild && op !== 'd') route.checkSchema?.(event.body);
  const key = (isChild ? event.key : keyOf(event, submission)) ?? null;
  if (op === 'd' && !key && route.settings.format !== 'wdm') {
    throw new Problem(
      'invalid_key',
      `A DELETE needs a key. Send the ${route.settings.keyHeader} header, like {"id": 1}.`,
    );
  }
  let { body } = event;
  if (op === 'd' && route.settings.deleteField) {
    body = body.kind === 'object' ? withFields(body, { delete: true }) : toJsonText({ data: body, delete: true });
  }
  const { time, losesTies, children, headers } = event;
  return { body, topic: event.topic ?? route.topic, op, key, isChild, element, time, losesTies, children, headers };
}

export async function transformDraft(draft: Draft, chain: Chain, { headers = {} }: Submission): Promise<Draft[]> {
  const visible = Object.entries(withoutCredentials(headers)).map(([name, value]): [string, string] => [
    name,
    headerText(value),
  ]);
  const { topic, key, body, op } = draft;
  const results = await chain.apply({
    topic,
    key,
    value: body.parse(),
    headers: { ...Object.fromEntries(visible), [HEADER.op]: op },
  });
  return results.map((result) => {
    if (result.key !== null && !isJsonObject(result.key))
      throw new Problem('invalid_key', 'A transform made a key that is not a JSON object.');
    return { ...draft, topic: result.topic, key: result.key, body: toJsonText(result.value) };
  });
}

/** Says which element of a split body a Problem is about. */
export function inElement(error: unknown, element: number | undefined): unknown {
  if (element === undefined || !(error instanceof Problem) || error.retryable) return error;
  const errors = (error.errors ?? [{ path: '', message: error.message }]).map(({ path, message }) => ({
    path: `/${element}${path}`,
    message,
  }));
  return new Problem(error.code, `Element ${element} (from 0): ${error.message} No element was stored.`, { errors });
}
