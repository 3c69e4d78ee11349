import RequestQueue from 'kafkajs/src/network/requestQueue/index.js';

/** kafkajs 2.2.4 re-arms this timer every millisecond even when no request waits, which keeps an idle process busy. */
export function silenceIdleTimer(): void {
  const schedule = RequestQueue.prototype.scheduleCheckPendingRequests;
  RequestQueue.prototype.scheduleCheckPendingRequests = function whenRequestsWait(): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}
