import type { Config } from '../config/config.js';
import { Problem } from '../core/problem.js';
import type { Log, LogRecord } from '../log/log.js';
import type { SourceEvent } from '../providers/provider.js';
import { splitBody } from './decode.js';
import { draftOf, inElement, transformDraft, type Draft, type Submission } from './draft.js';
import type { Duplicates } from './duplicates.js';
import type { Receipt } from './intake.js';
import { RecordBuilder } from './record.js';
import type { RouteTable } from './route-table.js';
import type { TopicQuota } from './topic-quota.js';

const MAX_DELIVERY_ID = 1024;
const TRANSFORMED_AT_ONCE = 16;

export interface SubmitterParts {
  log: Log;
  limits: Config['limits'];
  nodeId: string;
  routes: RouteTable;
  duplicates: Pick<Duplicates, 'once'>;
  quota: Pick<TopicQuota, 'has' | 'admit'>;
}

function checkAllowed({ mayUse, agent }: Submission, topic: string): void {
  if (mayUse && !mayUse(topic)) throw new Problem('forbidden', `${agent} may not use the topic ${topic}.`);
}

/** Turns a delivery's events into records and stores them: all are checked before any is appended. */
export class Submitter {
  constructor(private readonly parts: SubmitterParts) {}

  submit(events: SourceEvent[], submission: Submission): Promise<Receipt> {
    const { deliveryId } = submission;
    return deliveryId === undefined ? this.store(events, submission) : this.storeOnce(events, submission, deliveryId);
  }

  private async storeOnce(events: SourceEvent[], submission: Submission, deliveryId: string): Promise<Receipt> {
    if (deliveryId.length > MAX_DELIVERY_ID)
      throw new Problem('too_large', `The delivery id is longer than ${MAX_DELIVERY_ID} characters.`);
    const { route, requestId } = submission;
    const receipt = await this.parts.duplicates.once(route.name, deliveryId, requestId, () =>
      this.store(events, submission),
    );
    if (receipt.duplicate) for (const { topic } of receipt.records) checkAllowed(submission, topic);
    return receipt;
  }

  private async store(events: SourceEvent[], submission: Submission): Promise<Receipt> {
    const { log, routes, quota, nodeId } = this.parts;
    const { route, requestId } = submission;
    let drafts = this.draft(events, submission);
    if (route.chain) drafts = await this.transform(drafts, submission);

    const builder = new RecordBuilder(submission, nodeId);
    const records: LogRecord[] = [];
    const newTopics: string[] = [];
    const named = drafts.map((draft, part) => {
      try {
        const { topic } = draft;
        const senderNamed = routes.isSenderNamed(route, topic);
        checkAllowed(submission, topic);
        if (senderNamed && !quota.has(topic)) newTopics.push(topic);
        const built = builder.build(draft, part);
        for (const record of built.records) records.push(Object.assign(record, { senderNamed }));
        return { topic, id: built.id };
      } catch (error) {
        throw inElement(error, draft.element);
      }
    });
    if (newTopics.length > 0) await quota.admit(newTopics);
    const stored = records.length > 0 ? await log.append(records) : log.status().backend === 'kafka' ? 'kafka' : 'disk';
    return { requestId, stored, records: named };
  }

  private draft(events: SourceEvent[], submission: Submission): Draft[] {
    const [first] = events;
    if (submission.route.settings.split && events.length === 1 && first?.body.kind === 'array') {
      return splitBody(first.body, this.parts.limits).map((body, element) => {
        try {
          return draftOf({ ...first, body }, submission, false, element);
        } catch (error) {
          throw inElement(error, element);
        }
      });
    }
    const childTopics =
      events.some(({ children }) => children) &&
      new Set(events.flatMap(({ children = [] }) => children.map(({ topic }) => topic)));
    return events.map((event) => draftOf(event, submission, childTopics && childTopics.has(event.topic ?? '')));
  }

  private async transform(drafts: Draft[], submission: Submission): Promise<Draft[]> {
    const results: Draft[][] = [];
    for (let start = 0; start < drafts.length; start += TRANSFORMED_AT_ONCE) {
      const transforming = drafts.slice(start, start + TRANSFORMED_AT_ONCE).map((draft) =>
        transformDraft(draft, submission.route.chain!, submission).catch((error: unknown) => {
          throw inElement(error, draft.element);
        }),
      );
      results.push(...(await Promise.all(transforming)));
    }
    return results.flat();
  }
}
