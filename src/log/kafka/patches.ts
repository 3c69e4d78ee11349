// The only changes to kafkajs's private modules. They are written for its version 2.2.4.
import RequestQueue from 'kafkajs/src/network/requestQueue/index.js';
import Encoder from 'kafkajs/src/protocol/encoder.js';
import produce from 'kafkajs/src/protocol/requests/produce/index.js';
import { encodeProduce, SizedMessage } from './encode.js';

/** kafkajs re-arms this timer every millisecond even when no request waits, which keeps an idle process busy. */
export function silenceIdleTimer(): void {
  const schedule = RequestQueue.prototype.scheduleCheckPendingRequests;
  RequestQueue.prototype.scheduleCheckPendingRequests = function whenRequestsWait(): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

/**
 * kafkajs copies each record about ten times as it encodes a request, and allocates a buffer for every header. This
 * adapter's own sends, which have one partition each, are written into one buffer instead.
 */
export function encodeInOneBuffer(): void {
  const { protocol } = produce;
  produce.protocol = (wanted) => (args) => {
    const built = protocol(wanted)(args);
    const { topic, partitions: [batch] = [] } = args.topicData[0] ?? {};
    if (wanted.version < 3 || !(batch?.messages[0] instanceof SizedMessage)) return built;
    built.request.encode = () => {
      const buf = encodeProduce(
        { ...args, ...batch, topic: topic!, messages: batch.messages as SizedMessage[] },
        Date.now(),
      );
      return Object.assign(new Encoder(1), { buf, offset: buf.length });
    };
    return built;
  };
}
