import type { JsonObject } from '../../json/value.js';
import type { Change } from './change.js';

/**
 * The objects whose ids are not always their own, with the prefix of those that are. Users may name a product, plan or
 * coupon; a plan and its price share one id; every account has a capability named `card_payments`.
 */
const OWN_PREFIX = new Map<string, string | undefined>([
  ['product', 'prod_'],
  ['plan', 'plan_'],
  ['price', 'price_'],
  ['sku', 'sku_'],
  ['coupon', undefined],
  ['capability', undefined],
]);

/** `{"id": ...}`, with more only where that id could be another object's on the same topic. */
export function keyOf({ subject, id, account, transient }: Change, topicIsShared: boolean): JsonObject {
  if (transient || !OWN_PREFIX.has(subject)) return { id };
  const prefix = OWN_PREFIX.get(subject);
  if (prefix && id.startsWith(prefix)) return { id };
  return { id, ...(account && { account }), ...(topicIsShared && prefix && { object: subject }) };
}
