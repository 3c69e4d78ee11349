import { canonicalJson, withFields } from '../../json/write.js';
import type { ProviderRoute, SourceEvent } from '../provider.js';
import { sectionOf } from '../route-settings.js';
import type { StripeApi } from './api.js';
import type { Change } from './change.js';
import { keyOf } from './key.js';
import { itemsOf, NESTED_LISTS } from './nested-lists.js';
import { StripeTopics, type StripeSettings } from './topics.js';

/** Turns versions of Stripe objects into records. Live events and backfills share it, and so their topics and keys. */
export class StripeRecords {
  readonly topics: StripeTopics;
  readonly settings: StripeSettings;

  constructor(
    route: ProviderRoute,
    private readonly api: StripeApi | undefined,
  ) {
    this.settings = sectionOf(route, 'stripe');
    this.topics = new StripeTopics(route);
  }

  /** The object's record, then those of its fanned-out items. None if the route skips the resource. */
  async of(change: Change): Promise<SourceEvent[]> {
    const topic = this.topics.of(change.subject);
    if (topic === undefined) return [];
    const list = NESTED_LISTS.find(
      ({ name, subject }) => subject === change.subject && this.settings.fanOut.includes(name),
    );
    if (!list || change.transient) return [this.parent(change, topic, false)];

    const { items, extent } = await itemsOf(list, change, this.api);
    const { op, time, losesTies } = change;
    const deleted = op === 'd';
    const partial = extent === 'partial';
    const listTopic = this.topics.ofList(list.name);
    const marks = { _ctx_event_id: change.eventId, _partial: partial || undefined, __deleted: deleted || undefined };
    const children = [...items].map(([itemId, item]) => {
      const key = { id: change.id, item_id: itemId };
      return { body: withFields(item, marks), topic: listTopic, key, op, time, losesTies };
    });
    const keys = deleted ? [] : children.map(({ key }) => canonicalJson(key));
    const childList = { topic: listTopic, keys, complete: deleted || extent === 'complete' };
    return [{ ...this.parent(change, topic, partial), children: [childList] }, ...children];
  }

  private parent(change: Change, topic: string, partial: boolean): SourceEvent {
    const { op, time, losesTies } = change;
    const body = withFields(change.object, {
      ...(this.settings.includeMetadata && change.metadata),
      ...(partial && { _partial: true }),
      __changeType: change.changeType,
      __deleted: op === 'd',
    });
    return { body, topic, key: keyOf(change, !this.topics.selects(change.subject)), op, time, losesTies };
  }
}
