import { randomUUID } from 'node:crypto';
import type { JsonText } from '../json/text.js';
import type { Op } from '../log/headers.js';
import { deliveryKey, keyAt, subTopic, subTopics, type KeyPaths } from './naming.js';
import type { Provider, SignedRequest, SourceEvent } from './provider.js';
import { header } from './request.js';
import { secretsOf } from './route-settings.js';
import { Signer } from './signer.js';
import { validTime } from './times.js';

/** The resources whose payloads have no `id` at the top, each with its word for deletion. */
const RESOURCES = new Map(
  Object.entries<{ key: KeyPaths; deletion?: string }>({
    app_subscriptions: { key: { id: 'app_subscription.admin_graphql_api_id' } },
    collection_listings: { key: { id: 'collection_listing.collection_id' }, deletion: 'remove' },
    customer_payment_methods: { key: { id: 'admin_graphql_api_id' } },
    discounts: { key: { id: 'admin_graphql_api_id' } },
    inventory_levels: {
      key: { inventory_item_id: 'inventory_item_id', location_id: 'location_id' },
      deletion: 'disconnect',
    },
    product_listings: { key: { id: 'product_listing.product_id' }, deletion: 'remove' },
  }),
);

/** Actions whose payload is a notice about the resource, which must not replace it. */
const NOTICES = /^(redact|data_request|scopes_update|redeemcode_\w+|approaching_capped_amount)$/;

function shopifyHeader(request: SignedRequest, name: string): string | undefined {
  return header(request, `x-shopify-${name}`) ?? header(request, `shopify-${name}`);
}

function aboutResource(name: string, action: string, body: JsonText): Pick<SourceEvent, 'key' | 'op'> | undefined {
  const resource = RESOURCES.get(name) ?? { key: { id: 'id' } };
  const key = NOTICES.test(action) ? undefined : keyAt(body, resource.key);
  const op: Op = action === (resource.deletion ?? 'delete') ? 'd' : action === 'create' ? 'c' : 'u';
  return key && { key, op };
}

export const shopify: Provider = {
  name: 'shopify',
  create(route) {
    const signer = new Signer(secretsOf(route), 'base64');
    return {
      topics: subTopics(route),
      verify: (request) => signer.checkHeader(shopifyHeader(request, 'hmac-sha256'), '', [request.bytes]),
      interpret(request, body) {
        // `orders/create`, and for a few topics `customer.tags_added`.
        const [name = '', ...action] = (shopifyHeader(request, 'topic') ?? '').toLowerCase().split(/[/.]/);
        const id = shopifyHeader(request, 'webhook-id');
        const subject = (name && aboutResource(name, action.join('/'), body)) || { key: deliveryKey(route, id) };
        // Unlike `updated_at`, this time comes with deletions too, and tells apart the events of one second.
        const time = validTime(shopifyHeader(request, 'triggered-at'));
        return { id, events: [{ body, topic: subTopic(route, name), time, ...subject }] };
      },
      sign: (request) => ({
        headers: {
          'x-shopify-hmac-sha256': signer.sign([request.bytes]),
          'x-shopify-topic': shopifyHeader(request, 'topic') ?? 'orders/create',
          'x-shopify-webhook-id': shopifyHeader(request, 'webhook-id') ?? randomUUID(),
          'x-shopify-triggered-at':
            shopifyHeader(request, 'triggered-at') ?? new Date(request.receivedAt).toISOString(),
        },
      }),
    };
  },
};
