import { fieldProblem, Problem, type ProblemCode } from '../../core/problem.js';
import type { Json, JsonFields } from '../../json/value.js';

/** A field that a request cannot do without, which proto3 has no way to say. */
export function required(request: JsonFields, name: string, code: ProblemCode): Json {
  const value = request[name];
  if (value !== undefined) return value;
  throw fieldProblem(code, 'The request is not valid', [{ path: `/${name}`, message: 'is required' }]);
}

/** The same error, with the fields that a lower layer named under `from` named as the caller sent them, under `to`. */
export function inCallersTerms(error: unknown, from: string, to: string): unknown {
  if (!(error instanceof Problem) || !error.errors) return error;
  const errors = error.errors.map(({ path, message }) => ({
    path: path.startsWith(from) ? to + path.slice(from.length) : path,
    message,
  }));
  return fieldProblem(error.code, 'The request is not valid', errors);
}
