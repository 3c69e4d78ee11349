import type { Caller } from '../http/caller.js';
import type { RouteTable } from '../ingest/route-table.js';
import { OTHER_ROUTES, type Route } from '../ingest/route.js';
import type { DeliveryNote } from '../telemetry/deliveries.js';

/** Whether the caller may use every topic that a route can write. A pattern passes only under one at least as wide. */
export function mayUseRoute(caller: Caller, route: Route): boolean {
  return [route.topic, ...route.otherTopics].every((topic) => caller.mayUse(topic));
}

/** Whether the caller may see what came in under a route's label. */
export function maySeeLabel(caller: Caller, routes: RouteTable, label: string): boolean {
  if (!caller.topics) return true;
  const route = routes.all().find((route) => route.label === label);
  return route !== undefined && mayUseRoute(caller, route);
}

/** A delivery is shown only if its body can hold nothing that was meant for a topic beyond the caller's. */
export function maySeeDelivery(caller: Caller, routes: RouteTable, note: DeliveryNote): boolean {
  const { records, recordCount, route, path } = note;
  if (!records.every(({ topic }) => caller.mayUse(topic))) return false;
  if (recordCount > 0 && records.length === recordCount) return true;
  return route === OTHER_ROUTES ? caller.mayUse(path.replace(/^\/|\/$/g, '')) : maySeeLabel(caller, routes, route);
}
