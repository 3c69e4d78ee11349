import { Counter, Gauge, Histogram, Registry } from 'prom-client';

/**
 * This process's metrics. Each module declares its own beside the code that moves them. A label's values come from
 * the configuration or from a fixed list, never from a sender.
 */
export const registry = new Registry();

export function counter<Label extends string>(name: string, help: string, labelNames: Label[] = []): Counter<Label> {
  return new Counter({ name: `hookgate_${name}`, help, labelNames, registers: [registry] });
}

export function gauge<Label extends string>(name: string, help: string, labelNames: Label[] = []): Gauge<Label> {
  return new Gauge({ name: `hookgate_${name}`, help, labelNames, registers: [registry] });
}

export function secondsHistogram<Label extends string>(
  name: string,
  help: string,
  labelNames: Label[],
): Histogram<Label> {
  const buckets = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];
  return new Histogram({ name: `hookgate_${name}`, help, labelNames, buckets, registers: [registry] });
}

/** A gauge that is worked out when the metrics are read. */
export function collectedGauge(name: string, help: string, read: () => Promise<number>): void {
  registry.removeSingleMetric(`hookgate_${name}`);
  new Gauge({
    name: `hookgate_${name}`,
    help,
    registers: [registry],
    async collect(): Promise<void> {
      this.set(await read());
    },
  });
}
