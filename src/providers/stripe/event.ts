import { fieldProblem, Problem } from '../../core/problem.js';
import type { JsonText } from '../../json/text.js';
import type { Op } from '../../log/headers.js';
import { timeOfSeconds } from '../times.js';
import type { Change } from './change.js';

const ACTIONS = new Map<string, { op: Op; changeType: string }>([
  ['created', { op: 'c', changeType: 'CREATE' }],
  ['updated', { op: 'u', changeType: 'UPDATE' }],
  ['deleted', { op: 'd', changeType: 'DELETE' }],
]);

function notAnEvent(path: string, message: string): Problem {
  return fieldProblem('invalid_body', 'This is not a Stripe event', [{ path, message }]);
}

/** Reads a snapshot event, and refuses anything else by name. */
export function readEvent(event: JsonText): { id: string; change: Change } {
  if (event.get('object')?.string() === 'v2.core.event') {
    throw new Problem(
      'invalid_body',
      'Thin events (v2.core.event) carry no object and are not supported. In Stripe, give this destination the Snapshot payload style.',
    );
  }
  const id = event.get('id')?.string();
  const type = event.get('type')?.string();
  const object = event.at(['data', 'object']);
  if (!id) throw notAnEvent('/id', 'must be text');
  if (!type || !/^[\w.-]{1,200}$/.test(type)) throw notAnEvent('/type', 'must be an event type');
  if (object?.kind !== 'object') throw notAnEvent('/data/object', 'must be an object');
  const created = event.get('created');
  const time = timeOfSeconds(created);
  if (created && !time) throw notAnEvent('/created', 'must be epoch seconds');

  const action = type.slice(type.lastIndexOf('.') + 1);
  const objectId = type === 'invoice.upcoming' ? undefined : object.get('id')?.string();
  const change: Change = {
    subject: type.replace(/\.[^.]*$/, ''),
    object,
    id: objectId || id,
    transient: !objectId,
    ...(ACTIONS.get(action) ?? { op: 'u', changeType: action.toUpperCase() }),
    time,
    losesTies: action === 'created',
    eventId: id,
    metadata: {
      _event_id: id,
      _event_type: type,
      _event_created: created,
      _api_version: event.get('api_version'),
      _livemode: event.get('livemode'),
      _previous_attributes: event.at(['data', 'previous_attributes']),
      _account: event.get('account'),
    },
    account: event.get('account')?.string(),
    apiVersion: event.get('api_version')?.string(),
  };
  return { id, change };
}
