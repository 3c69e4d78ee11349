import { counter, gauge } from '../../telemetry/metrics.js';

export const pipelineRecords = counter(
  'pipeline_records_total',
  'Records that a pipeline has finished with, by outcome: written, dropped or dead.',
  ['pipeline', 'outcome'],
);
export const pipelineRejoined = counter(
  'pipeline_rejoined_total',
  'Records taken again because their partner changed.',
  ['pipeline'],
);
export const pipelineRetries = counter('pipeline_retries_total', 'Times that a pipeline had to wait.', ['pipeline']);
export const pipelineLag = gauge('pipeline_lag_records', 'Records of a partition that a pipeline has yet to read.', [
  'pipeline',
  'topic',
  'partition',
]);
