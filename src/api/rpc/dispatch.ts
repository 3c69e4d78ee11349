import { isDeepStrictEqual } from 'node:util';
import { Problem } from '../../core/problem.js';
import type { Caller } from '../../http/caller.js';
import type { Method } from '../../wdm/model.js';
import type { Handler, Received, StreamCall } from '../service/call.js';
import { unlessAborted } from './abort.js';
import type { Exchange } from './exchange.js';

const RECHECK_MS = 10_000;

/** Ends a stream whose token has expired, or whose key has been withdrawn or given other topics. */
async function recheck(call: StreamCall, admit: () => Promise<Caller>): Promise<void> {
  try {
    if (isDeepStrictEqual((await admit()).topics, call.caller.topics)) return;
    call.abort(new Problem('forbidden', `The topics of ${call.caller.name} have changed. Open a new stream.`));
  } catch (error) {
    if (error instanceof Problem && !error.retryable) call.abort(error);
  }
}

/** Passes messages between a call and its handler. `admit` checks the credentials and the rate once more. */
export async function dispatch(
  method: Method,
  handler: Handler,
  exchange: Exchange,
  call: StreamCall,
  admit: () => Promise<Caller>,
): Promise<void> {
  /** Each message of a client stream counts against the caller's rate, as a call of its own would. */
  async function* received(): AsyncGenerator<Received> {
    let first = true;
    for await (const bytes of exchange.readAll()) {
      if (!first) await admit();
      first = false;
      yield { size: bytes.length, read: () => exchange.decode(method.input, bytes, handler.invalid) };
    }
  }
  if ('clientStream' in handler) return exchange.write(method.output, await handler.clientStream(received(), call));

  const request = exchange.decode(method.input, await exchange.readOne(), handler.invalid);
  if ('unary' in handler) {
    const reply = await unlessAborted(handler.unary(request, call), call.signal);
    // REST returns the stored Object, but Raft's PublishObjectResponse has no fields.
    return exchange.write(method.output, method.name === 'PublishObject' ? {} : reply);
  }

  const timer = setInterval(() => void recheck(call, admit), RECHECK_MS);
  try {
    const replies = await handler.serverStream(request, call);
    exchange.begin();
    for await (const reply of replies) await exchange.write(method.output, reply);
  } finally {
    clearInterval(timer);
  }
}
