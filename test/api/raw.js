// HTTP/2 by hand, for calls that no client library would make.
import { once } from 'node:events';
import { connect } from 'node:http2';
import { atEnd } from '../support/cleanup.js';
import { KEY_HEADER, pathOf } from './clients.js';

export function frame(message, { flags = 0, length } = {}) {
  const bytes = Buffer.from(message);
  const prefix = Buffer.alloc(5, flags);
  prefix.writeUInt32BE(length ?? bytes.length, 1);
  return Buffer.concat([prefix, bytes]);
}

export function openCall({ grpcPort }, method, headers = {}) {
  const session = connect(`http://127.0.0.1:${grpcPort}`).on('error', () => {});
  atEnd(() => session.destroy());
  const request = {
    ':method': 'POST',
    ':path': pathOf(method),
    'content-type': 'application/grpc',
    ...KEY_HEADER,
    ...headers,
  };
  return session.request(request).on('error', () => {});
}

/** Reads a gRPC call to its end. */
export async function statusOf(call) {
  const [trailers] = await once(call.resume(), 'trailers');
  return { status: Number(trailers['grpc-status']), message: decodeURIComponent(trailers['grpc-message'] ?? '') };
}
