import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sign } from '@octokit/webhooks-methods';
import { expect } from 'chai';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { API_KEY, startHookgate } from '../support/hookgate.js';
import { sharedKafka } from '../support/kafka.js';
import { accepted, call, embeddedRecords, refused, stateOf } from '../support/records.js';
import { eventually } from '../support/wait.js';

const LETTERS = '/api/v1/dead-letters';
const list = async (server, query = '') => (await call(server, 'GET', LETTERS + query)).body;
const letterFor = (server, { requestId }) =>
  eventually(async () => (await list(server)).deadLetters.find((letter) => letter.requestId === requestId) ?? false);

describe('dead letters of refused requests', () => {
  const configWith = (secret, schema) => ({
    keys: [{ name: 'sender', key: 'sender-key-1234' }],
    routes: {
      signed: { provider: 'github', secrets: [secret], deadLetter: true, keyFields: ['id'] },
      open: { provider: 'github', secrets: [secret], deadLetter: true, auth: 'signature' },
      checked: { schema, deadLetter: true, keyFields: ['id'] },
      quiet: { schema: 'strict.json' },
    },
  });
  let server;
  before(async () => {
    const files = { 'strict.json': '{"required":["total"]}', 'loose.json': '{}' };
    server = await startHookgate({ config: configWith('the-old-secret', 'strict.json'), files });
  });
  after(() => server.stop());

  async function reload(config) {
    const reloads = () => server.logs.filter(({ message }) => message.startsWith('Reloaded')).length;
    const before = reloads();
    writeFileSync(join(server.dir, 'hookgate.json'), JSON.stringify(config));
    server.child.kill('SIGHUP');
    await eventually(() => reloads() > before);
  }

  it('are not made for a caller with no credentials, nor on a route that does not ask', async () => {
    await refused(401, 'invalid_signature', server, 'POST', '/open', '{}', { 'X-API-Key': undefined });
    await refused(401, 'unauthenticated', server, 'POST', '/checked', '{}', { 'X-API-Key': 'wrong' });
    await refused(400, 'schema_violation', server, 'POST', '/quiet', '{}');
    expect(await embeddedRecords(server, 'hookgate.dlq')).to.deep.equal([]);
  });

  it("hold the body's bytes and no credential, and replay only under a secret that signed them", async () => {
    const body = '{ "id": 1.0 }';
    const headers = {
      'X-Hub-Signature-256': await sign('the-new-secret', body),
      'X-GitHub-Event': 'push',
      Cookie: 'sid=crumb',
      'X-API-Key': undefined,
    };
    const { id } = await letterFor(
      server,
      await refused(401, 'invalid_signature', server, 'POST', `/signed?api_key=${API_KEY}`, body, headers),
    );
    const letter = await call(server, 'GET', `${LETTERS}/${id}`);
    expect(letter.body).to.include({ code: 'invalid_signature', stage: 'ingest', name: 'signed', value: body });
    expect(JSON.stringify(await embeddedRecords(server, 'hookgate.dlq'))).not.to.match(new RegExp(`${API_KEY}|crumb`));

    await refused(401, 'invalid_signature', server, 'POST', `${LETTERS}/${id}/replay`);
    await reload(configWith('the-new-secret', 'strict.json'));
    expect((await call(server, 'POST', `${LETTERS}/${id}/replay`)).status).to.equal(200);
    expect((await embeddedRecords(server, 'signed.push'))[0].value).to.include(body);
    await refused(404, 'not_found', server, 'POST', `${LETTERS}/${id}/replay`);
  });

  it("replay through today's schema, without undoing what came since", async () => {
    const letters = [];
    for (const id of [1, 2])
      letters.push(await letterFor(server, await refused(400, 'schema_violation', server, 'POST', '/checked', { id })));
    await accepted(server, 'POST', '/checked', { id: 1, total: 5 });
    const first = await list(server, '?pageSize=1');
    const second = await list(server, `?pageSize=1&cursor=${encodeURIComponent(first.nextCursor)}`);
    expect([...first.deadLetters, ...second.deadLetters]).to.have.deep.members(letters);

    await refused(400, 'schema_violation', server, 'POST', `${LETTERS}/${letters[0].id}/replay`);
    await reload(configWith('the-new-secret', 'loose.json'));
    for (const { id } of letters) expect((await call(server, 'POST', `${LETTERS}/${id}/replay`)).status).to.equal(200);
    await stateOf(server, 'checked', { id: 2 });
    expect((await stateOf(server, 'checked', { id: 1 })).details.total).to.equal(5);
    expect((await list(server)).deadLetters).to.deep.equal([]);
  });

  it('are for the scope admin', async () => {
    await refused(403, 'forbidden', server, 'GET', LETTERS, undefined, { 'X-API-Key': 'sender-key-1234' });
    await refused(400, 'invalid_query', server, 'GET', `${LETTERS}?cursor=nonsense`);
  });
});

describe("another producer's poison on Kafka", () => {
  it('becomes a dead letter with its bytes, and stalls nothing', async function () {
    const { brokers } = await sharedKafka(this);
    const topicPrefix = `${crypto.randomUUID()}.`;
    const server = await startHookgate({ config: { kafka: { brokers, topicPrefix, partitions: 1 } } });
    await accepted(server, 'POST', '/things', { id: 1 }, { key: '{"id":1}' });
    await stateOf(server, 'things', { id: 1 });
    const producer = new Kafka({ brokers, logLevel: logLevel.NOTHING }).producer({
      createPartitioner: Partitioners.DefaultPartitioner,
    });
    const binary = Buffer.from('ff00fe', 'hex');
    const messages = [
      { key: binary, value: binary, headers: { odd: binary } },
      { key: '{"id":1}', value: '{"id":"x","status":"NO_SUCH"}' },
      { key: 'deep', value: '['.repeat(100_000) },
      {
        key: 'children',
        value: '{"id":"c","provenance":{"updatedAt":"2026-01-01T00:00:00Z"}}',
        headers: { 'hookgate-children': '7' },
      },
      { key: '{"id":2}', value: '{"id":"theirs","provenance":{"updated_at":"2026-01-01T00:00:00Z"}}' },
    ];
    await producer.connect();
    await producer.send({ topic: `${topicPrefix}things`, messages }).finally(() => producer.disconnect());

    expect((await stateOf(server, 'things', { id: 2 })).id).to.equal('theirs');
    expect((await stateOf(server, 'things', { id: 1 })).details).to.deep.equal({ id: 1 });
    await eventually(async () =>
      expect((await list(server)).deadLetters.map(({ offset }) => offset)).to.have.members([1, 2, 3, 4]),
    );
    const { id } = (await list(server)).deadLetters.find(({ offset }) => offset === 1);
    const { body } = await call(server, 'GET', `${LETTERS}/${id}`);
    expect(body).to.include({ code: 'invalid_record', topic: 'things', keyBase64: '/wD+', valueBase64: '/wD+' });
    expect(body.headers.odd).to.deep.equal({ base64: '/wD+' });
    await server.stop();
  });
});
