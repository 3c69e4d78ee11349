import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Config } from '../../config/config.js';
import { Problem, type ProblemCode } from '../../core/problem.js';
import { withDeadline } from '../../core/time.js';
import type { BodyReader } from '../../http/body.js';
import type { Holding } from '../../http/byte-budget.js';
import { compressionOf, inflate } from '../../http/inflate.js';
import { bodyInUtf8, notJson, tryJson } from '../../http/media.js';
import { JsonText } from '../../json/text.js';
import type { Json } from '../../json/value.js';
import { jsonBytes } from '../../json/write.js';
import { decodeMessage } from '../../wdm/binary/decode.js';
import { encodeMessage } from '../../wdm/binary/encode.js';
import { messageType } from '../../wdm/model.js';
import { unlessAborted } from './abort.js';
import { frame, FrameReader } from './frames.js';
import type { Encoding } from './protocols.js';

/** A caller has this many times `limits.bodyTimeoutMs` to read each piece of a reply. */
const STALL_FACTOR = 3;
/** Once a call has ended, how long its caller has to read the status and to stop sending. */
const LINGER_MS = 30_000;
const PIECE_BYTES = 256 * 1024;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The reason of a call that its caller left, which is no fault. */
export class CallerLeft extends Problem {}

/** The messages of one call, in and out. HTTP/2's compatibility classes stand in for those of HTTP/1.1. */
export class Exchange {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  /** Resolves when the reply has been sent or given up. */
  readonly closed: Promise<void>;
  private readonly holding: Holding;
  private readonly stallMs: number;
  private frames: FrameReader | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly encoding: Encoding,
    private readonly parts: { config: Config; bodies: BodyReader },
  ) {
    this.holding = parts.bodies.budget.open();
    this.stallMs = Math.min(STALL_FACTOR * parts.config.limits.bodyTimeoutMs, MAX_TIMER_MS);
    const timeoutMs = encoding.protocol.timeoutMs(request.headers);
    if (timeoutMs !== undefined && timeoutMs <= MAX_TIMER_MS) {
      this.timer = setTimeout(
        () => this.abort(new Problem('request_timeout', "The call's deadline has passed.")),
        timeoutMs,
      );
    }
    const leave = (): void => this.abort(new CallerLeft('invalid_body', 'The caller left.'));
    // HTTP/2 ends the body of a cancelled request as if it were whole.
    request.once('aborted', leave);
    this.closed = response.closed
      ? Promise.resolve(leave())
      : new Promise((resolve) => response.once('close', () => resolve(leave())));
  }

  abort(reason: Error): void {
    this.controller.abort(reason);
  }

  /** The request of a call that takes one message. */
  async readOne(): Promise<Buffer> {
    if (this.encoding.protocol.framed) return this.openFrames().only();
    const { bodies, config } = this.parts;
    const compression = this.compression();
    const sent = await bodies.read(this.request, this.response, this.holding, true);
    this.signal.throwIfAborted();
    return compression ? inflate(sent, compression, config.limits.bodyBytes, this.holding) : sent;
  }

  readAll(): AsyncIterable<Buffer> {
    return this.openFrames().all();
  }

  decode(type: string, bytes: Buffer, invalid: ProblemCode): JsonText {
    const { depth } = this.parts.config.limits;
    if (!this.encoding.json) return decodeMessage(messageType(type), bytes, depth, invalid);
    const json = bytes.length === 0 ? JsonText.read('{}') : tryJson(bodyInUtf8(bytes, undefined), depth);
    if (json instanceof JsonText) return json;
    throw notJson(json, 'The message');
  }

  /** Sends the headers, which tell the caller of a stream that it is open. */
  begin(): void {
    if (this.response.headersSent) return;
    this.response.writeHead(200, { 'content-type': this.encoding.contentType });
    if (this.encoding.protocol.framed) this.response.flushHeaders();
  }

  /** Resolves when the caller can take more. */
  async write(type: string, message: Json): Promise<void> {
    const encoded = this.encoding.json ? jsonBytes(message) : encodeMessage(messageType(type), message);
    const bytes = this.encoding.protocol.framed ? frame(encoded) : encoded;
    this.signal.throwIfAborted();
    this.begin();
    let at = 0;
    try {
      while (at < bytes.length) if (!this.response.write(bytes.subarray(at, (at += PIECE_BYTES)))) await this.drained();
    } finally {
      // The status can follow only a whole message.
      if (at < bytes.length) this.response.write(bytes.subarray(at));
    }
  }

  end(problem?: Problem): void {
    const { protocol } = this.encoding;
    clearTimeout(this.timer);
    this.holding.release();
    if (this.signal.reason instanceof CallerLeft) return;
    if (problem) this.abort(problem);
    if (protocol.framed) this.begin();
    else if (problem && this.response.headersSent) return this.destroy();
    protocol.end(this.response, problem);
    void Promise.resolve(this.frames?.close()).then(
      () => this.request.resume(),
      () => undefined,
    );
    const timer = setTimeout(() => this.destroy(), LINGER_MS).unref();
    void this.closed.then(() => (this.request.complete ? clearTimeout(timer) : undefined));
  }

  /** Drops an HTTP/1.1 connection, or one stream of an HTTP/2 connection. */
  destroy(): void {
    if (this.request.httpVersionMajor === 1 && !this.request.complete) this.request.destroy();
    else this.response.destroy();
  }

  private drained(): Promise<unknown> {
    const stalled = (): Problem =>
      new Problem('rate_limited', `The caller read too little for ${this.stallMs / 1000} s.`);
    return withDeadline(unlessAborted(once(this.response, 'drain'), this.signal), this.stallMs, stalled);
  }

  private compression(): string | undefined {
    return compressionOf(this.request.headers[this.encoding.protocol.compressionHeader] as string | undefined);
  }

  private openFrames(): FrameReader {
    const { request, holding, signal } = this;
    const compression = this.compression();
    if (request.headers.expect) this.response.writeContinue();
    return (this.frames = new FrameReader(request, { limits: this.parts.config.limits, compression, holding, signal }));
  }
}
