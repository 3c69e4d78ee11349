import type { JsonText } from '../../json/text.js';
import type { Change } from '../../providers/stripe/change.js';
import type { StripeSettings } from '../../providers/stripe/topics.js';

/** The resources that can be backfilled. Each is listed at `/v1/<name>s`. */
export const RESOURCES = [
  'customer',
  'charge',
  'payment_intent',
  'invoice',
  'subscription',
  'product',
  'price',
  'payout',
  'refund',
  'payment_method',
  'balance_transaction',
  'coupon',
  'plan',
  'setup_intent',
] as const;
export type Resource = (typeof RESOURCES)[number];

/**
 * A snapshot is dated this long before it was asked for. An event from that margin then beats it, which is harmless:
 * whatever happened next has an event too. The other way round, a lagging read would undo a change for good.
 */
const MARGIN_MS = 60_000;

/** What the type of a resource's live events starts with. */
export function subjectOf(resource: Resource): string {
  return resource === 'subscription' ? 'customer.subscription' : resource;
}

/** The lists to walk, in order. For payment methods it is that of their owners, each of whom has a list. */
export function listsOf(resource: Resource, { fanOut }: StripeSettings): string[] {
  if (resource === 'subscription') return ['/v1/subscriptions?status=all'];
  if (resource === 'price') return ['/v1/prices', '/v1/prices?active=false'];
  if (resource === 'payment_method') return ['/v1/customers'];
  if (resource === 'charge' && fanOut.includes('charge.refunds')) return ['/v1/charges?expand[]=data.refunds'];
  return [`/v1/${resource}s`];
}

/** Stripe still lists a subscription whose deletion it has announced. Dated at its end, it cannot undo that event. */
function endOf(resource: Resource, object: JsonText): number {
  const endedAt = resource === 'subscription' ? object.get('ended_at')?.parse() : undefined;
  return typeof endedAt === 'number' && endedAt > 0 ? endedAt * 1000 : Infinity;
}

export function snapshotOf(resource: Resource, id: string, object: JsonText, askedAt: number): Change {
  // In whole seconds, as events are, so that an event of the same second ties and wins.
  const time = Math.floor(Math.min(askedAt - MARGIN_MS, endOf(resource, object)) / 1000) * 1000;
  return {
    subject: subjectOf(resource),
    object,
    id,
    op: 'r',
    changeType: 'SNAPSHOT',
    time: new Date(time).toISOString(),
    losesTies: true,
  };
}
