import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { startHookgate } from '../support/hookgate.js';
import { sharedKafka } from '../support/kafka.js';
import { accepted, call, refused, stateOf } from '../support/records.js';
import { beginRequest } from '../support/socket.js';

const MB = 1024 * 1024;
const nodeArgs = ['--max-old-space-size=512'];
const filled = (start, unit, end, size = 50 * MB) => {
  const count = Math.floor((size - start.length - end.length) / unit.length);
  return Buffer.concat([Buffer.from(start), Buffer.alloc(count * unit.length, unit), Buffer.from(end)]);
};

describe('the limits, under a 512 MB heap', () => {
  let server;
  before(async () => {
    const routes = { checked: { schema: 'any.json' }, split: { split: true }, keyed: { keyFields: ['id'] } };
    server = await startHookgate({ command: 'gateway', nodeArgs, config: { routes }, files: { 'any.json': '{}' } });
  });
  afterEach(() => accepted(server, 'POST', '/still-serving', '{}'));
  after(() => server.stop());

  it('refuse an oversized body before it is sent', async () => {
    const { socket, reply } = await beginRequest(server, '/big', {
      'Content-Length': 50 * MB + 1,
      Expect: '100-continue',
    });
    expect(await reply())
      .to.match(/^HTTP\/1.1 413/)
      .and.include('"too_large"');
    socket.destroy();
  });

  it('refuse an endless chunked body, then hang up', async () => {
    const { socket, reply, closed } = await beginRequest(server, '/big', { 'Transfer-Encoding': 'chunked' });
    const chunk = Buffer.concat([Buffer.from('100000\r\n'), Buffer.alloc(MB, ' '), Buffer.from('\r\n')]);
    for (let sent = 0; sent < 60; sent++) await new Promise((resolve) => socket.write(chunk, resolve));
    expect(await reply()).to.match(/^HTTP\/1.1 413/);
    await closed;
  });

  it('refuse a gzip bomb, deep nesting and oversized headers', async () => {
    const bomb = Buffer.concat(Array(2000).fill(gzipSync(Buffer.alloc(MB))));
    await refused(413, 'too_large', server, 'POST', '/big', bomb, { 'content-encoding': 'gzip' });
    await refused(400, 'invalid_body', server, 'POST', '/big', filled('', '[', ''));
    await accepted(server, 'POST', '/big', '{}', { padding: 'x'.repeat(60_000) });
    await refused(413, 'too_large', server, 'POST', '/big', '{}', { padding: 'x'.repeat(66_000) });
  });

  it('refuse bodies of millions of tiny values where they would have to be parsed', async () => {
    const tiny = filled('[', '{},', '{}]');
    await refused(413, 'too_large', server, 'POST', '/checked', tiny);
    await refused(413, 'too_large', server, 'POST', '/split', tiny);
    await refused(400, 'invalid_key', server, 'POST', '/keyed', filled('{', '"":0,', '"":0}'));
    await refused(413, 'too_large', server, 'POST', '/big', filled('', 'a=&', ''), {
      'content-type': 'application/x-www-form-urlencoded',
    });
    await refused(413, 'too_large', server, 'POST', '/big', filled('', '\x01', ''), { 'content-type': 'text/plain' });
  });

  it('take some of many 50 MB bodies, turn the rest away, and keep small ones flowing', async () => {
    const body = filled('"', 'x', '"');
    const senders = [];
    for (let n = 0; n < 20; n++)
      senders.push(await beginRequest(server, '/big', { 'Content-Length': body.length, Expect: '100-continue' }));
    const answers = await Promise.all(senders.map(({ reply }) => reply(/\r\n\r\n/)));
    const admitted = senders.filter((_, n) => answers[n].includes('100 Continue'));
    expect(admitted).to.have.length(2);
    expect(answers.filter((answer) => /^HTTP\/1.1 503.*Retry-After/s.test(answer))).to.have.length(18);
    await accepted(server, 'POST', '/small', '{}');
    for (const { socket } of admitted) socket.write(body);
    for (const { reply } of admitted) expect(await reply(/requestId/)).to.include('202 Accepted');
    for (const { socket } of senders) socket.destroy();
  });

  it('cut off a slow sender', async () => {
    const impatient = await startHookgate({ command: 'gateway', config: { limits: { bodyTimeoutMs: 200 } } });
    const { socket, reply } = await beginRequest(impatient, '/slow', { 'Content-Length': 100 });
    socket.write('{');
    expect(await reply())
      .to.match(/^HTTP\/1.1 408/)
      .and.include('"request_timeout"');
    socket.destroy();
    await impatient.stop();
  });

  it('let a 25 MB body through to Kafka and the store', async function () {
    const { brokers } = await sharedKafka(this);
    const whole = await startHookgate({
      nodeArgs,
      config: { kafka: { brokers, topicPrefix: `${crypto.randomUUID()}.` } },
    });
    const body = filled('{"id":1,"rows":[', '{"n":1.50,"s":"text"},', '0]}', 25 * MB);
    await accepted(whole, 'POST', '/big', body, { key: '{"id":1}' });
    const { id } = await stateOf(whole, 'big', { id: 1 });
    expect((await call(whole, 'GET', `/api/v1/objects/${id}`)).text.includes(body.toString())).to.equal(true);
    await whole.stop();
  });
});
