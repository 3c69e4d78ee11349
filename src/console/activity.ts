import { recentDeliveries, type DeliveryNote } from '../telemetry/deliveries.js';
import { registry } from '../telemetry/metrics.js';

export interface RequestCount {
  route: string;
  outcome: string;
  count: number;
}

/** All that the console knows of ingest. Whoever runs several workers passes one that gathers theirs. */
export interface Activity {
  /** Totals since the start. A route and outcome may come more than once, and are then added up. */
  requestCounts(): Promise<RequestCount[]>;
  /** Newest first. */
  deliveries(): Promise<DeliveryNote[]>;
}

/** The activity of this process alone. */
export const localActivity: Activity = {
  async requestCounts() {
    const metric = await registry.getSingleMetric('hookgate_requests_total')?.get();
    return (metric?.values ?? []).map(({ labels, value }) => ({
      route: String(labels.route),
      outcome: String(labels.outcome),
      count: value,
    }));
  },
  deliveries: () => Promise.resolve(recentDeliveries()),
};
