// Clients that others wrote, behind one interface: `call(method, request)` and `stream(method, request)`, in JSON.
import { fromBinary, fromJson, toBinary, toJson } from '@bufbuild/protobuf';
import { Code, createClient } from '@connectrpc/connect';
import { createAsyncIterable } from '@connectrpc/connect/protocol';
import { createConnectTransport, Http2SessionManager } from '@connectrpc/connect-node';
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { atEnd } from '../support/cleanup.js';
import { API_KEY } from '../support/hookgate.js';
import { protoRegistry } from '../wdm/support.js';

export const KEY_HEADER = { 'x-api-key': API_KEY };

const serviceOf = (method) => (method.includes('Object') ? 'ObjectService' : 'ActionService');
export const pathOf = (method) => `/raft.wdm.v1.service.${serviceOf(method)}/${method}`;

function descriptorOf(method) {
  const service = protoRegistry().getService(`raft.wdm.v1.service.${serviceOf(method)}`);
  return { service, ...service.methods.find(({ name }) => name === method) };
}

/** An error in terms common to the clients: `status` is a name such as NOT_FOUND, and `code` is Hookgate's. */
const failure = (number, message, code) => Object.assign(new Error(message), { status: grpc.status[number], code });

/** Gathers a stream's events. `opened` resolves with its headers, and `ended` with its error, if it had one. */
function gather(open) {
  const stream = { events: [] };
  stream.opened = new Promise((onOpen) => {
    stream.ended = new Promise((onEnd) => (stream.cancel = open(onOpen, (event) => stream.events.push(event), onEnd)));
  });
  atEnd(stream.cancel);
  return stream;
}

/** connect-es. `options` are its transport's. */
export function connectClient(baseUrl, { headers = KEY_HEADER, ...options } = {}) {
  const registry = protoRegistry();
  const sessionManager = options.httpVersion === '2' ? new Http2SessionManager(baseUrl) : undefined;
  atEnd(() => sessionManager?.abort());
  const transport = createConnectTransport({
    baseUrl,
    httpVersion: '1.1',
    jsonOptions: { registry },
    sessionManager,
    ...options,
  });
  const failed = (error) =>
    failure(error.code ?? Code.Unknown, error.rawMessage ?? error.message, error.metadata?.get('hookgate-code'));

  function start(method, request, callOptions) {
    const { service, localName, input, output } = descriptorOf(method);
    const message = (json) => fromJson(input, json, { registry });
    const sent = Array.isArray(request) ? createAsyncIterable(request.map(message)) : message(request);
    const reply = createClient(service, transport)[localName](sent, { headers, ...callOptions });
    return { reply, json: (received) => toJson(output, received, { registry }) };
  }

  return {
    call(method, request) {
      const { reply, json } = start(method, request);
      return reply.then(json, (error) => Promise.reject(failed(error)));
    },
    stream: (method, request) =>
      gather((onHeader, onEvent, onEnd) => {
        const controller = new AbortController();
        const { reply, json } = start(method, request, { onHeader, signal: controller.signal });
        const read = async () => {
          for await (const event of reply) onEvent(json(event));
        };
        read().then(onEnd, (error) => onEnd(failed(error)));
        return () => controller.abort();
      }),
  };
}

let services;

/** grpc-js, with the services as protobufjs loads them from the .proto files. */
export function grpcClient(
  port,
  { headers = KEY_HEADER, credentials = grpc.credentials.createInsecure(), ...options } = {},
) {
  const files = ['object', 'action'].map((kind) => `raft/wdm/v1/service/${kind}_service.proto`);
  services ??= loadSync(files, { includeDirs: ['schemas/proto'], enums: String, longs: String });
  const registry = protoRegistry();
  const client = new grpc.Client(`127.0.0.1:${port}`, credentials, { 'grpc.enable_http_proxy': 0, ...options });
  atEnd(() => client.close());
  const metadata = () => grpc.Metadata.fromHttp2Headers(headers);
  const failed = (error) => failure(error.code, error.details, error.metadata.get('hookgate-code')[0]);

  /** protobufjs has no ProtoJSON, so protobuf-es translates; every message still passes through protobufjs. */
  function wire(method) {
    const { input, output } = descriptorOf(method);
    const definition = services[`raft.wdm.v1.service.${serviceOf(method)}`][method];
    const { requestSerialize, requestDeserialize, responseSerialize, responseDeserialize } = definition;
    return [
      definition.path,
      (json) =>
        Buffer.isBuffer(json)
          ? json
          : requestSerialize(requestDeserialize(Buffer.from(toBinary(input, fromJson(input, json, { registry }))))),
      (bytes) => toJson(output, fromBinary(output, responseSerialize(responseDeserialize(bytes))), { registry }),
    ];
  }

  return {
    call: (method, request) =>
      new Promise((resolve, reject) => {
        const done = (error, reply) => (error ? reject(failed(error)) : resolve(reply));
        if (!Array.isArray(request)) return client.makeUnaryRequest(...wire(method), request, metadata(), done);
        const call = client.makeClientStreamRequest(...wire(method), metadata(), done);
        for (const message of request) call.write(message);
        call.end();
      }),
    stream: (method, request) =>
      gather((onOpen, onEvent, onEnd) => {
        const call = client.makeServerStreamRequest(...wire(method), request, metadata());
        call.on('metadata', onOpen).on('data', onEvent).on('end', onEnd);
        call.on('error', (error) => onEnd(failed(error)));
        return () => call.cancel();
      }),
  };
}

export const provenance = (updatedAt = '2026-01-01T00:00:00Z') => ({ updatedAt });

/** Each event as `TYPE id`, such as `CREATED a`. */
export const summary = (events) =>
  events.map(({ eventType, object, action }) =>
    `${eventType.split('_').at(-1)} ${(object ?? action)?.id ?? ''}`.trim(),
  );

export const fieldIs = (fieldPath, stringValue) => ({
  objectPredicate: { field: { fieldPath, comparator: 'FIELD_COMPARATOR_EQ', value: { stringValue } } },
});
