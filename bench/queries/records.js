// The records that the query benchmark stores, and the questions that it asks of them.
import { recordId } from '#src/core/ids.js';

/** How many records have a field's rare value, whatever the size of the store. */
const RARE = 200;
const FIRST_TIME = Date.parse('2025-01-01T00:00:00Z');
const NOTE = 'Leave the parcel with the harbour office if nobody answers. '.repeat(12);

export const BATCH = 500;
export const INDEXES = ['details.customer'];

const timeOf = (n) => new Date(FIRST_TIME + n * 1000).toISOString().replace('.000', '');
const keyOf = (n) => `{"n":${n}}`;
/** Every fifth batch is of Actions. */
const kindOf = (n) => (Math.floor(n / BATCH) % 5 === 4 ? 'action' : 'object');
const topicOf = (n) => (kindOf(n) === 'action' ? 'tickets' : 'orders');
const idOf = (n) => recordId(topicOf(n), keyOf(n));

/**
 * Rare records lie evenly through the store, and were updated after all others. Late ones fill its last twentieth, where
 * a scan finds them last. Each of these groups has a value of its own in every field.
 */
function groupOf(n, size) {
  const period = 5 * BATCH;
  const isRare = n % BATCH < Math.ceil((RARE * period) / size) && n % period >= 3 * BATCH;
  if (isRare && Math.floor(n / period) % Math.max(1, Math.floor(size / period / RARE)) === 0) return 'rare';
  return n >= size * 0.95 ? 'late' : 'common';
}

const ENUMS = {
  status: ['OBJECT_STATUS_ACTIVE', 'OBJECT_STATUS_INACTIVE', 'OBJECT_STATUS_DELETED'],
  affiliation: ['AFFILIATION_NEUTRAL', 'AFFILIATION_FRIEND', 'AFFILIATION_UNKNOWN'],
  environment: ['ENVIRONMENT_SURFACE', 'ENVIRONMENT_LOW_ALTITUDE', 'ENVIRONMENT_SPACE'],
  state: ['ACTION_STATE_COMPLETED', 'ACTION_STATE_PENDING', 'ACTION_STATE_FAILED'],
  priority: ['ACTION_PRIORITY_LOW', 'ACTION_PRIORITY_MEDIUM', 'ACTION_PRIORITY_HIGH'],
  scope: ['ACTION_SCOPE_TASK', 'ACTION_SCOPE_REPORT', 'ACTION_SCOPE_ALERT'],
};
const GROUPS = ['common', 'late', 'rare'];
const FLAGS = { common: 'isActionable', late: 'isExercise', rare: 'isSimulated' };
const valueOf = (name, group) => ENUMS[name][GROUPS.indexOf(group)];

function fieldsOf(kind, group) {
  const value = (name) => valueOf(name, group);
  if (kind === 'object') {
    const assessment = { affiliation: value('affiliation'), environment: value('environment') };
    return { flags: { [FLAGS[group]]: true }, status: value('status'), assessment };
  }
  const principal = { id: group };
  const principals = { requestedBy: principal, assignedTo: principal, authorizedBy: principal };
  return { type: group, scope: value('scope'), state: value('state'), priority: value('priority'), ...principals };
}

/** Record number `n` of `size`, about 1.3 KB long, as the materializer commits it. */
export function changeOf(n, size) {
  const [kind, topic, group] = [kindOf(n), topicOf(n), groupOf(n, size)];
  const record = {
    id: idOf(n),
    ...fieldsOf(kind, group),
    details: { n, customer: group, total: 150.5, currency: 'EUR', note: NOTE },
    provenance: {
      id: idOf(n),
      name: group,
      updatedAt: timeOf(group === 'rare' ? size + n : n),
      producer: 'hookgate/0.1.0',
      collectionMethod: 'COLLECTION_METHOD_IMPORT',
      requestId: idOf(n),
      sourceNodeId: group,
    },
    catalog: { datasetId: topic },
  };
  const memo = JSON.stringify([1, 'log', 0, n, record.provenance.updatedAt]);
  return { kind, topic, key: keyOf(n), value: Buffer.from(JSON.stringify(record)), record, memo, event: 'created' };
}

/** The ids of `count` Objects from all over the store, different ones for each `round`. */
export function objectIds(size, count, round) {
  const ids = [];
  for (let step = round * 1000; ids.length < count; step++) {
    const n = (step * 7919) % size;
    if (kindOf(n) === 'object') ids.push(idOf(n));
  }
  return ids;
}

const ANY_STATUS = { statuses: ENUMS.status };

function flatQueries(group) {
  const customer = { fieldPath: INDEXES[0], comparator: 'FIELD_COMPARATOR_EQ', value: { stringValue: group } };
  const objects = {
    statuses: { statuses: [valueOf('status', group)] },
    affiliations: { affiliations: [valueOf('affiliation', group)] },
    environments: { environments: [valueOf('environment', group)] },
    flags: { flags: { [FLAGS[group]]: true } },
    sourceNames: { provenance: { sourceNames: [group] } },
    sourceNodeIds: { provenance: { sourceNodeIds: [group] } },
    'indexed details path': { filter: { objectPredicate: { field: customer } } },
  };
  const actions = {
    states: [valueOf('state', group)],
    priorities: [valueOf('priority', group)],
    scopes: [valueOf('scope', group)],
    type: [group],
    assignedTo: [{ id: group }],
    requestedBy: [{ id: group }],
    authorizedBy: [{ id: group }],
  };
  return [
    ...Object.entries(objects).map(([name, query]) => [`${name}, ${group}`, 'object', { ...ANY_STATUS, ...query }]),
    ...Object.entries(actions).map(([name, values]) => [`${name}, ${group}`, 'action', { [name]: values }]),
  ];
}

/** Name, kind and query of searches that each match at least 100 records. */
export function searches(size) {
  const between = (start, end) => ({
    ...ANY_STATUS,
    provenance: { updatedAt: { start: timeOf(start), end: timeOf(end) } },
  });
  return [
    ['no query', 'object', {}],
    ...GROUPS.flatMap(flatQueries),
    ['updatedAt, common', 'object', between(0, size)],
    ['updatedAt, late', 'object', between(size * 0.95, size)],
    ['updatedAt, rare', 'object', between(size, 2 * size)],
    ['updatedAt, narrow', 'object', between(size / 2, size / 2 + 200)],
  ];
}
