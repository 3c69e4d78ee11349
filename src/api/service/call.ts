import type { Scope } from '../../config/config.js';
import type { ProblemCode } from '../../core/problem.js';
import type { Caller } from '../../http/caller.js';
import type { JsonText } from '../../json/text.js';
import type { Json } from '../../json/value.js';
import type { LogFields } from '../../telemetry/logger.js';

/** An admitted call, whatever protocol it came by. */
export interface Call {
  caller: Caller;
  requestId: string;
  protocol: 'rest' | 'connect' | 'grpc';
  client: string | undefined;
  traceparent: string | undefined;
}

export interface StreamCall extends Call {
  /** Aborts when the call is over: it ended, the caller left, its deadline passed or the server is stopping. */
  signal: AbortSignal;
  /** Ends the call with this Problem, even while it waits for the caller to read. */
  abort(problem: Error): void;
}

interface Described {
  scope: Scope;
  /** The code for a request that is not valid. */
  invalid: ProblemCode;
}

/** One message of a client stream. `read` throws a Problem if it is malformed, which spoils no other message. */
export interface Received {
  size: number;
  read(): JsonText;
}

/** Requests and replies are ProtoJSON; a request has not been checked yet. Refusals are Problems. */
export interface UnaryHandler extends Described {
  unary(request: JsonText, call: Call): Promise<Json>;
}

export interface ClientStreamHandler extends Described {
  clientStream(requests: AsyncIterable<Received>, call: StreamCall): Promise<Json>;
}

export interface ServerStreamHandler extends Described {
  /** Resolves once the stream is open: every change from then on will be in it. */
  serverStream(request: JsonText, call: StreamCall): Promise<AsyncIterable<Json>>;
}

export type Handler = UnaryHandler | ClientStreamHandler | ServerStreamHandler;

/** What every audit line says of a call. */
export function auditFields({ caller, requestId, protocol, client }: Call): LogFields {
  return { entity: caller.name, requestId, protocol, client };
}
