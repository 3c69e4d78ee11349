import { counter, gauge } from '../../telemetry/metrics.js';

export const polls = counter('source_polls_total', 'Polls, by outcome: ok or failed.', ['source', 'outcome']);
export const polledItems = counter('source_items_total', 'Items fetched, by outcome: stored, repeated or dead.', [
  'source',
  'outcome',
]);
export const lastPoll = gauge('source_last_success_timestamp_seconds', 'When a poll last succeeded here.', ['source']);
