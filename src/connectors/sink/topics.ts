import { SettingError, type Config } from '../../config/config.js';
import { foldTopic, isReservedTopic } from '../../core/topic-names.js';

export type SinkSettings = Config['sinks'][string];

const REPORT_SETTINGS = ['successTopic', 'errorTopic'] as const;

const reportTopics = (sink: SinkSettings): string[] => REPORT_SETTINGS.flatMap((setting) => sink[setting] ?? []);

/** The topics that sinks write, which no plain path may reach. */
export function sinkTopics(config: Config): string[] {
  return [...new Set(Object.values(config.sinks).flatMap(reportTopics))];
}

/** Throws a SettingError for a report topic that is someone else's, or whose reports would come back to their sink. */
export function checkReportTopics(config: Config, name: string): void {
  const sink = config.sinks[name]!;
  const routed = Object.entries(config.routes).map(([route, { topic }]) => foldTopic(topic ?? route));
  for (const setting of REPORT_SETTINGS) {
    const topic = sink[setting];
    if (topic === undefined) continue;
    const fault = (text: string): Error => new SettingError(['sinks', name, setting], text);
    if (isReservedTopic(topic)) throw fault('must not start with _, wdm., raft. or hookgate.');
    if (routed.includes(foldTopic(topic))) throw fault('is the topic of a route; give reports a topic of their own');
    const reached = new Set([topic]);
    for (const read of reached) {
      if (sink.topics.includes(read))
        throw fault('leads back to this sink, which would report on its reports for ever');
      const readers = Object.values(config.sinks).filter(({ topics }) => topics.includes(read));
      for (const next of readers.flatMap(reportTopics)) reached.add(next);
    }
  }
}
