const KEY_ITEM = 'hookgate-key';

/** Tells of `refused` when the server no longer takes the key. */
export const keyEvents = new EventTarget();

/** Storage may be forbidden; the key then lasts until the page is loaded again. */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

let apiKey = withStorage((storage) => storage.getItem(KEY_ITEM));

export function hasKey() {
  return Boolean(apiKey);
}

export function keepKey(key) {
  apiKey = key;
  withStorage((storage) => (key ? storage.setItem(KEY_ITEM, key) : storage.removeItem(KEY_ITEM)));
}

/** A query string of the values that are set. */
export function queryText(values) {
  const text = new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
  return text && `?${text}`;
}

/** Senders' data comes inside strings, so reading a reply rounds nothing. Rejects with an Error fit to be shown. */
async function call(path, { method = 'GET', body, key = apiKey } = {}) {
  const response = await fetch(new URL(path, import.meta.url), {
    method,
    headers: { 'X-API-Key': key },
    body: body && JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.timeout(method === 'GET' ? 20_000 : 120_000),
  }).catch(() => {
    throw new Error('Hookgate does not answer. It may be stopped or restarting, or the way to it is down.');
  });
  const reply = await response.json().catch(() => undefined);
  if (response.ok && reply) return reply;
  const error = new Error(
    reply?.detail ?? `The reply (HTTP ${response.status}) is not Hookgate's. Is a proxy in the way?`,
  );
  // Not every 401: a replay that fails its signature is one too.
  if (reply?.code === 'unauthenticated' && key === apiKey) keyEvents.dispatchEvent(new Event('refused'));
  throw Object.assign(error, { status: response.status });
}

const LETTERS = '../api/v1/dead-letters';

export const api = {
  session: (key) => call('api/session', { key }),
  get: (name, query = {}) => call(`api/${name}${queryText(query)}`),
  sendTest: (body) => call('api/test-request', { method: 'POST', body }),
  letters: (cursor) => call(LETTERS + queryText({ cursor })),
  replay: (id) => call(`${LETTERS}/${encodeURIComponent(id)}/replay`, { method: 'POST' }),
  discard: (id) => call(`${LETTERS}/${encodeURIComponent(id)}`, { method: 'DELETE' }),
};
