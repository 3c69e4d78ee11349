/** What became of one ingest request. */
export interface DeliveryNote {
  /** Epoch milliseconds. */
  time: number;
  requestId: string;
  method: string;
  /** Without the query. */
  path: string;
  /** A configured route's name, or `(other)`. */
  route: string;
  entity: string;
  client: string | undefined;
  status: number;
  /** `accepted`, `spooled`, `duplicate`, or a problem's code. */
  outcome: string;
  detail?: string;
  reason?: string;
  deliveryId?: string;
  letterId?: string;
  durationMs: number;
  bytes: number;
  recordCount: number;
  /** The first few. */
  records: { topic: string; id: string }[];
  /** The start of the body, not yet masked. Absent for a caller with no credentials, and on routes with transforms. */
  preview?: Buffer;
}

export const KEPT_DELIVERIES = 200;
export const PREVIEW_BYTES = 2048;

/** A copy, unless the body is short and shares its memory with nothing: a note must not keep a large buffer alive. */
export function previewOf(body: Buffer): Buffer {
  return body.buffer.byteLength <= PREVIEW_BYTES ? body : Buffer.from(body.subarray(0, PREVIEW_BYTES));
}

class Ring {
  readonly notes: DeliveryNote[] = [];
  private next = 0;

  add(note: DeliveryNote): void {
    this.notes[this.next] = note;
    this.next = (this.next + 1) % KEPT_DELIVERIES;
  }
}

/** Kept apart, so that a flood of successes does not push out the refusal that someone is looking for. */
const accepted = new Ring();
const refused = new Ring();

export function noteDelivery(note: DeliveryNote): void {
  (note.status < 400 ? accepted : refused).add(note);
}

/** This process's latest deliveries, newest first. */
export function recentDeliveries(): DeliveryNote[] {
  return [...accepted.notes, ...refused.notes].sort((a, b) => b.time - a.time);
}
