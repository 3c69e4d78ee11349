import { Router, type Request, type RequestHandler, type Response } from 'express';
import { fieldProblem } from '../core/problem.js';
import { callerOf, type Access } from '../http/access.js';
import type { BodyReader } from '../http/body.js';
import { methodNotAllowed, requestIdOf, sendJson } from '../http/reply.js';
import type { JsonText } from '../json/text.js';
import { jsonBytes, toJsonText, withFields } from '../json/write.js';
import { REST_CALLS, type RestCall } from './rest-calls.js';
import type { Call, UnaryHandler } from './service/call.js';
import type { Service } from './service/index.js';

function callOf(request: Request, response: Response): Call {
  const traceparent = request.get('traceparent');
  return {
    caller: callerOf(response),
    requestId: requestIdOf(request),
    protocol: 'rest',
    client: request.ip,
    traceparent,
  };
}

/** The request message: the body, with the fields that the path gives. */
function withParameters(body: JsonText, parameters: Record<string, string>): JsonText {
  if (body.kind !== 'object' || Object.keys(parameters).length === 0) return body;
  for (const [name, value] of Object.entries(parameters)) {
    if ((body.get(name)?.string() ?? value) === value) continue;
    throw fieldProblem('invalid_record', 'The request is not valid', [
      { path: `/${name}`, message: 'differs from the path' },
    ]);
  }
  return withFields(body, parameters);
}

function answer({ method, parameter }: RestCall, handler: UnaryHandler, bodies: BodyReader): RequestHandler {
  return async (request, response) => {
    const parameters = { ...request.params } as Record<string, string>;
    const given = parameter && request.query[parameter];
    if (parameter && typeof given === 'string') parameters[parameter] = given;
    const input =
      method === 'get' ? toJsonText(parameters) : withParameters(await bodies.readJson(request, response), parameters);
    sendJson(response, 200, jsonBytes(await handler.unary(input, callOf(request, response))));
  };
}

export function restRouter(service: Service, access: Access, bodies: BodyReader): Router {
  const router = Router();
  const routeOf = ({ path }: RestCall): string => path.replace(/\{(\w+)\}/g, ':$1');
  for (const call of REST_CALLS) {
    const handler = service[call.name];
    router[call.method](routeOf(call), access.guard(handler.scope), answer(call, handler, bodies));
  }
  for (const call of REST_CALLS) {
    router.all(routeOf(call), (_request, response) => {
      throw methodNotAllowed(response, call.method.toUpperCase());
    });
  }
  return router;
}
