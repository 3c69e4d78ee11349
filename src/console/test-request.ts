import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { Request } from 'express';
import { Problem } from '../core/problem.js';
import { requireScope, requireTopic } from '../http/access.js';
import type { AppParts } from '../http/app.js';
import type { Caller } from '../http/caller.js';
import { OP_OF_METHOD } from '../ingest/request.js';
import type { Route } from '../ingest/route.js';
import type { JsonText } from '../json/text.js';
import { callIngest, directOrigin } from './direct-call.js';
import { excerptOf } from './excerpt.js';
import type { ConsoleParts } from './parts.js';

const MAX_HEADER_TEXT = 8192;

/** Headers that say who is calling, from where, or how the message is framed. */
const FIXED_HEADER =
  /^(host|forwarded|x-forwarded-.*|x-api-key|authorization|connection|upgrade|expect|trailer|transfer-encoding|content-(length|encoding))$/;

function textField(form: JsonText, name: string, fallback?: string): string {
  const text = form.get(name) ? form.get(name)!.string() : fallback;
  if (text === undefined) throw new Problem('invalid_body', `The field ${name} must be text.`);
  return text;
}

function parseHeader(line: string, number: number): [name: string, value: string] {
  const colon = line.indexOf(':');
  const name = line.slice(0, Math.max(colon, 0)).trim().toLowerCase();
  // Node writes a header's characters as Latin-1 bytes; senders write UTF-8.
  const value = Buffer.from(line.slice(colon + 1).trim()).toString('latin1');
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new Problem('invalid_body', `Line ${number} of the headers is not like "Name: value".`);
  }
  if (FIXED_HEADER.test(name)) throw new Problem('invalid_body', `A test request cannot set the header ${name}.`);
  return [name, value];
}

function parseHeaders(text: string): Record<string, string> {
  if (Buffer.byteLength(text) > MAX_HEADER_TEXT) {
    throw new Problem('too_large', `The headers of a test request may have ${MAX_HEADER_TEXT} bytes.`);
  }
  return Object.fromEntries(
    text.split('\n').flatMap((line, index) => (line.trim() ? [parseHeader(line, index + 1)] : [])),
  );
}

/** Where a signature alone lets a request in, ingest looks at no key, so its scope and topics are checked here. */
function requireRoute(caller: Caller, route: Route): void {
  requireScope(caller, 'ingest');
  if (route.settings.auth !== 'signature') return;
  for (const topic of [route.topic, ...route.otherTopics]) requireTopic(caller, topic);
}

/**
 * Signs `form` (route, method, headers, body) as the route's provider would, and sends it through ingest with the
 * operator's key and address. The signature is not given back: it would be good wherever the same secret is used.
 */
export async function sendTestRequest(
  { config, gateway }: ConsoleParts,
  ingest: NonNullable<AppParts['ingest']>,
  operator: { caller: Caller; request: Request },
  form: JsonText,
): Promise<{ route: string; requestId: string | undefined; status: number; reply: object }> {
  const route = gateway.routes.resolve(textField(form, 'route').replace(/^\/|\/$/g, ''));
  if (route instanceof Problem) throw route;
  requireRoute(operator.caller, route);
  const method = textField(form, 'method', 'POST');
  if (!OP_OF_METHOD.has(method)) throw new Problem('invalid_body', 'The method must be POST, PUT or DELETE.');
  const bytes = Buffer.from(textField(form, 'body', ''));
  const headers = { 'content-type': 'application/json', ...parseHeaders(textField(form, 'headers', '')) };

  const origin = directOrigin(config.server);
  const url = `${origin}/${route.name}`;
  const signed = route.sender?.sign({ method, url, headers, bytes, receivedAt: Date.now() });
  const key = operator.request.get('x-api-key');
  const { requestId, status, body } = await callIngest(config, ingest, {
    method,
    path: (signed?.url ?? url).slice(origin.length),
    headers: { ...headers, ...signed?.headers, ...(key !== undefined && { 'x-api-key': key }) },
    body: bytes,
    client: operator.request.ip,
  });
  return { route: route.name, requestId, status, reply: excerptOf(body) };
}
