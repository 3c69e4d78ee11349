import { expect } from 'chai';
import { runHookgate, startHookgate } from '../support/hookgate.js';
import { accepted, refused } from '../support/records.js';

const github = { provider: 'github', secrets: ['a-signing-secret'] };

describe('paths and topics', () => {
  it('lets no unknown path reach a reserved name or a topic that a route writes', async () => {
    const routes = { github, 'hooks/in': { topic: 'shop.orders' } };
    const server = await startHookgate({ command: 'gateway', config: { routes } });
    const paths = [
      '_schemas',
      '.hidden',
      'wdm.objects',
      'wdm_objects',
      'raft_x',
      'hookgate.dlq',
      'shop.orders',
      'shop_orders',
      'github.issues',
      'github_push',
      'default.topic',
      'a/b',
      'a%20b',
      '%ff',
      '%61pi',
      'wdm%2Eobjects',
      'x'.repeat(250),
    ];
    for (const path of paths) await refused(400, 'invalid_topic', server, 'POST', `/${path}`, '{}');
    await refused(401, 'unauthenticated', server, 'POST', '/wdm.objects', '{}', { 'X-API-Key': undefined });
    await refused(401, 'invalid_signature', server, 'POST', '/%67ithub', '{}');
    for (const path of ['/healthz', '/metrics']) await refused(405, 'method_not_allowed', server, 'POST', path, '{}');
    expect((await refused(404, 'not_found', server, 'POST', '/api/v1/objects', '{}')).detail).to.include(
      'hookgate consumer',
    );
    expect((await refused(405, 'method_not_allowed', server, 'PATCH', '/orders', '{}')).headers.get('allow')).to.equal(
      'POST, PUT, DELETE',
    );
    for (const [path, topic] of [
      ['hooks/in', 'shop.orders'],
      ['constructor', 'constructor'],
      ['a.b', 'a.b'],
    ]) {
      expect((await accepted(server, 'POST', `/${path}`, '{}')).records[0].topic).to.equal(topic);
    }
    await refused(400, 'invalid_topic', server, 'POST', '/a_b', '{}');
    await server.stop();
  });

  it('creates topics up to the limit, across restarts, and spends none on a refused request', async () => {
    const options = { command: 'gateway', config: { limits: { createdTopics: 2 }, routes: { named: {} } } };
    const first = await startHookgate(options);
    await refused(400, 'invalid_body', first, 'POST', '/broken', '{');
    for (const path of ['/one', '/named', '/', '/two']) await accepted(first, 'POST', path, '{}');
    await first.stop();
    const second = await startHookgate({ ...options, dir: first.dir });
    expect((await refused(400, 'invalid_topic', second, 'POST', '/three', '{}')).detail).to.include('the limit is 2');
    await accepted(second, 'POST', '/one', '{}');
    await second.stop();
  });

  it('sends unknown paths to the default topic, with the checks of the route that writes it', async () => {
    const config = {
      unknownPaths: 'default',
      defaultTopic: 'events',
      routes: { in: { topic: 'events', keyFields: ['id'] } },
    };
    const server = await startHookgate({ command: 'gateway', config });
    expect((await accepted(server, 'POST', '/any/path', '{"id":1}')).records[0].topic).to.equal('events');
    await refused(400, 'invalid_key', server, 'POST', '/', '{}');
    await server.stop();
  });

  it('can refuse unknown paths', async () => {
    const server = await startHookgate({ command: 'gateway', config: { unknownPaths: 'reject' } });
    await refused(404, 'not_found', server, 'POST', '/orders', '{}');
    await accepted(server, 'POST', '/', '{}');
    await server.stop();
  });

  const UNWORKABLE = [
    [{ routes: { metrics: {} } }, "routes.metrics is one of the server's own paths"],
    [{ routes: { a: { topic: 'hookgate.dlq' } } }, 'routes.a.topic is reserved'],
    [{ routes: { 'a.b': {}, a_b: {} } }, 'which Kafka cannot tell from a.b'],
    [{ routes: { a: {}, b: { topic: 'a', output: 'raw' } } }, 'another kind of record'],
    [{ routes: { a: { auth: 'signature' } } }, 'routes.a.auth'],
    [{ routes: { a: { allowIps: ['10.0.0.0/33'] } } }, 'routes.a.allowIps.0 is not an IP address'],
    [
      {
        routes: {
          a: {
            provider: 'stripe',
            secrets: ['whsec_test'],
            stripe: { fanOut: ['invoice.lines'] },
            transforms: [{ renameKey: { id: 'n' } }],
          },
        },
      },
      'routes.a.transforms cannot change keys',
    ],
    [{ keys: [{ name: 'a' }] }, 'keys.0 needs exactly one of key and sha256'],
  ];
  for (const [config, message] of UNWORKABLE) {
    it(`does not start when ${message}`, async () => {
      const { code, stderr } = await runHookgate(['gateway'], { config });
      expect(code).to.equal(1);
      expect(stderr)
        .to.match(/^hookgate: hookgate\.json:1:\d+: [^\n]+\n$/)
        .and.include(message);
    });
  }
});
