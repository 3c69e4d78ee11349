import type { SignedRequest } from './provider.js';

/** A header by its lower-case name. An empty one counts as absent. */
export function header(request: SignedRequest, name: string): string | undefined {
  const value = request.headers[name];
  return (typeof value === 'string' && value) || undefined;
}

export function mediaType(request: SignedRequest): string {
  return (header(request, 'content-type') ?? '').split(';', 1)[0]!.trim().toLowerCase();
}

/** Whether the body is a real form, and not JSON that `curl -d` labelled as one. */
export function isForm(request: SignedRequest): boolean {
  return (
    mediaType(request) === 'application/x-www-form-urlencoded' &&
    !/^\s*[{[]/.test(request.bytes.toString('utf8', 0, 64))
  );
}
