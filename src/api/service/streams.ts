import { fieldProblem } from '../../core/problem.js';
import { isoNow } from '../../core/time.js';
import type { JsonText } from '../../json/text.js';
import type { Json } from '../../json/value.js';
import { matcherOf } from '../../store/query/match.js';
import { anyPrincipal } from '../../store/query/principals.js';
import type { FeedReader, Store } from '../../store/store.js';
import { logger } from '../../telemetry/logger.js';
import type {
  ActionQuery,
  ObjectQuery,
  StreamActionsRequest,
  StreamObjectsRequest,
} from '../../wdm/generated/types.js';
import { RECORD_TYPES } from '../../wdm/model.js';
import { readMessage, type Kind } from '../../wdm/record.js';
import { normalizeTimestamp } from '../../wdm/timestamp.js';
import { auditFields, type StreamCall } from './call.js';
import { HEARTBEAT, withHeartbeats } from './heartbeats.js';
import { compileProjection } from './projection.js';
import { RateCap } from './rate-cap.js';
import { inCallersTerms } from './request.js';

const INITIAL_PAGE_SIZE = 200;
const MIN_RATE_HZ = 10;
const MIN_HEARTBEAT_MS = 50;
const MAX_HEARTBEAT_MS = 2 ** 31 - 1;
const MAX_UINT32 = 2 ** 32 - 1;

const EVENT_NAMES = {
  object: { created: 'CREATED', updated: 'UPDATED', deleted: 'DELETED' },
  action: { created: 'CREATED', updated: 'UPDATED', deleted: 'CANCELLED' },
} as const;

type StreamRequest = StreamObjectsRequest | StreamActionsRequest;

/** The end of an event type's name, with the stored record. */
type Event = [name: string, value: Buffer];

function queryOf(kind: Kind, request: StreamRequest): ObjectQuery | ActionQuery {
  const { sourceNodeIds } = request;
  const filter =
    kind === 'object'
      ? (request as StreamObjectsRequest).filter?.statement
      : anyPrincipal(request as StreamActionsRequest);
  return { filter, provenance: sourceNodeIds && { sourceNodeIds } };
}

function rateCapOf({ maxStreamRateHz }: StreamRequest): RateCap | undefined {
  if (maxStreamRateHz === undefined) return undefined;
  if (maxStreamRateHz >= MIN_RATE_HZ) return new RateCap(maxStreamRateHz);
  throw fieldProblem('invalid_query', 'The request is not valid', [
    { path: '/maxStreamRateHz', message: `must be 0 or at least ${MIN_RATE_HZ}` },
  ]);
}

/**
 * StreamObjects and StreamActions. The feed's position is taken before the initial state is read, so a change made
 * meanwhile may come twice but is never missed. Both are read only as fast as the caller reads.
 */
export async function openStream(
  store: Store,
  kind: Kind,
  input: JsonText,
  call: StreamCall,
): Promise<AsyncIterable<Json>> {
  const request = readMessage(`Stream${RECORD_TYPES[kind].name}sRequest`, input, 'invalid_query') as StreamRequest;
  const { signal, caller } = call;
  const { streamMode = '', heartbeatPeriodMillis } = request;
  const project = compileProjection(kind, request);
  const cap = rateCapOf(request);
  const query = queryOf(kind, request);
  let matches: (value: Buffer) => boolean;
  try {
    matches = matcherOf(kind, query);
  } catch (error) {
    throw inCallersTerms(error, '/query/filter', '/filter/statement');
  }

  async function* initial(): AsyncGenerator<Event> {
    let cursor: string | undefined;
    do {
      signal.throwIfAborted();
      const page = await store.search(kind, query, {
        cursor,
        size: INITIAL_PAGE_SIZE,
        topics: caller.topics,
        initial: true,
      });
      for (const { value } of page.rows) yield ['INITIAL', value];
      cursor = page.nextCursor;
    } while (cursor);
  }

  async function* live(feed: FeedReader): AsyncGenerator<Event> {
    for (let changes = await feed.next(); changes.length > 0; changes = await feed.next()) {
      for (const { event, value } of changes) {
        if (matches(value) && (cap?.admit(event === 'updated') ?? true)) yield [EVENT_NAMES[kind][event], value];
      }
    }
    signal.throwIfAborted();
  }

  async function* events(feed: FeedReader | undefined): AsyncGenerator<Event> {
    if (!streamMode.endsWith('_LIVE_ONLY')) yield* initial();
    if (feed) yield* live(feed);
  }

  async function* replies(source: AsyncGenerator<Event>): AsyncGenerator<Json> {
    const periodMs =
      heartbeatPeriodMillis && Math.min(Math.max(heartbeatPeriodMillis, MIN_HEARTBEAT_MS), MAX_HEARTBEAT_MS);
    for await (const event of periodMs ? withHeartbeats(source, periodMs) : source) {
      yield {
        [kind]: event === HEARTBEAT ? undefined : project(event[1]),
        eventType: `${kind.toUpperCase()}_EVENT_TYPE_${event === HEARTBEAT ? 'HEARTBEAT' : event[0]}`,
        timestamp: normalizeTimestamp(isoNow()),
        droppedUpdatesStreamTotal: Math.min(cap?.dropped ?? 0, MAX_UINT32) || undefined,
      };
    }
  }

  const feed = streamMode.endsWith('_INITIAL_ONLY') ? undefined : await store.follow(kind, caller.topics);
  if (signal.aborted) feed?.close();
  signal.addEventListener('abort', () => feed?.close());
  logger.info(`Opened a stream of ${kind}s`, auditFields(call));
  return replies(events(feed));
}
