import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { verify } from '@octokit/webhooks-methods';
import { expect } from 'chai';
import { tempDir } from '../support/cleanup.js';
import { startEndpoint } from '../support/endpoint.js';
import { startHookgate } from '../support/hookgate.js';
import { eventually } from '../support/wait.js';
import { beside, expectRefusal, expectSuccess } from './support.js';

const SECRET = 'whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3';
const signed = (provider, more) => ({ provider, secrets: [SECRET], auth: 'signature', ...more });
const STRIPE_EVENT = '{"id":"evt_1","type":"customer.created","created":1700000000,"data":{"object":{"id":"cus_1"}}}';

describe('hookgate send', () => {
  const config = {
    keys: [
      { name: 'reader', key: 'key-of-the-reader', scopes: ['read'] },
      { name: 'ships', key: 'key-of-the-ships', topics: ['ships'] },
      { name: 'shop', key: 'key-of-the-shop', topics: ['orders', 'both'] },
    ],
    limits: { bodyBytes: 100_000 },
    routes: {
      ...Object.fromEntries(
        ['hmac', 'github', 'stripe', 'shopify', 'slack', 'standard', 'twilio'].map((name) => [name, signed(name)]),
      ),
      zipped: signed('hmac', { signedBytes: 'inflated' }),
      both: signed('hmac', { auth: 'key' }),
      orders: { keyHeader: 'X-Order' },
    },
  };
  let server, hookgate;
  before(async () => {
    server = await startHookgate({ config });
    hookgate = beside(server, { HOOKGATE_API_KEY: undefined });
  });
  after(() => server.stop());

  async function stored(run, text) {
    const { id } = JSON.parse(expectSuccess(run)).body.records[0];
    await eventually(async () => expect((await server.api.get(`/api/v1/objects/${id}`)).text).to.include(text));
  }

  const requests = [
    ['hmac', '{"n":"é"}'],
    ['github', '{"issue":{"id":1}}', '-H', 'X-GitHub-Event: issues'],
    ['stripe', STRIPE_EVENT],
    ['shopify', '{"id":1}'],
    ['slack', '{"type":"event_callback","event_id":"Ev1","event":{"type":"message"}}'],
    ['standard', '{"type":"order.paid"}'],
    ['twilio', '{"n":1}'],
    ['twilio', 'Body=Hello+there&From=%2B15005550006', '-H', 'Content-Type: application/x-www-form-urlencoded'],
    ['/both/', '{}'],
  ];
  it('signs for every provider, and adds a key where both are needed', async () => {
    const runs = await Promise.all(requests.map((args) => hookgate(['send', ...args])));
    runs.forEach(({ stdout, stderr }, index) => expect(stdout, `${requests[index][0]}: ${stderr}`).to.match(/^20\d\b/));
  });

  it("makes a signature that GitHub's own library accepts, and sends no API key that is not needed", async () => {
    const endpoint = await startEndpoint();
    expectSuccess(await hookgate(['send', 'github', '{"n": "é"}', '--url', `${endpoint.url}/hooks/`]));
    const [{ url, headers }] = endpoint.requests;
    expect(await verify(SECRET, '{"n": "é"}', headers['x-hub-signature-256'])).to.equal(true);
    expect(url).to.equal('/hooks/github');
    expect(headers).to.not.have.property('x-api-key');
    await endpoint.close();
  });

  it('signs the inflated bytes where the route says so', async () => {
    const args = ['send', 'zipped', '-', '-H', 'Content-Encoding: gzip', '--json'];
    await stored(await hookgate(args, { input: gzipSync('{"zipped":true}') }), '"details":{"zipped":true}');
  });

  it("sends a file's bytes, a key in the route's header and a method, with a configured key that fits", async () => {
    const body = '{"city":"Zürich 東京","total":9007199254740993}';
    const key = ['--key', '{"city":\n"Zürich 東京"}', '--json'];
    const files = { 'order.json': Buffer.from(`\ufeff${body}`, 'utf16le') };
    await stored(await hookgate(['send', 'orders', '@order.json', ...key], { files }), body);
    await stored(await hookgate(['send', 'orders', '-X', 'delete', ...key]), 'OBJECT_STATUS_DELETED');
  });

  it('fails with the reason of a refusal', async () => {
    const run = await hookgate(['send', 'orders', '{"id":', '--json']);
    expectRefusal(run, /400 invalid_body/);
    expect(JSON.parse(run.stdout)).to.nested.include({ status: 400, 'body.code': 'invalid_body' });
    const env = { HOOKGATE_API_KEY: 'a-key-of-long-ago' };
    expectRefusal(await hookgate(['send', 'orders', '{}'], { env }), /401 .* The key came from HOOKGATE_API_KEY/);
    expectRefusal(await hookgate(['send', 'orders', '@missing.json']), /Cannot read missing.json/);
    expectRefusal(await hookgate(['send', 'hmac', '-'], { input: '' }), /There is nothing in standard input/);
    expectRefusal(await hookgate(['send', 'orders', '-'], { input: Buffer.alloc(5_000_000, ' ') }), /413 too_large/);
  });

  it('reaches its own TLS server whatever name is certified, and signs the public URL', async () => {
    const dir = tempDir();
    for (const name of ['own', 'other']) {
      const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=hooks.example.com`;
      execFileSync(
        'openssl',
        [...request.split(' '), '-keyout', join(dir, `${name}.key`), '-out', join(dir, `${name}.pem`)],
        { stdio: 'ignore' },
      );
    }
    const configOf = (name) => ({
      server: { tls: { cert: `${name}.pem`, key: `${name}.key` }, publicUrl: 'https://hooks.example.com/in/' },
      routes: { sms: signed('twilio') },
    });
    const secure = await startHookgate({ dir, config: configOf('own'), ready: false });
    expect(expectSuccess(await beside(secure)(['send', 'sms', '{}']))).to.match(/^20\d\b/);
    expect(expectSuccess(await beside(secure)(['check']))).to.match(/warning +config +The certificate .* expires on/);
    expectRefusal(await beside(secure)(['send', 'sms', '{}'], { config: configOf('other') }), /certificate/);
    await secure.stop();
  });
});
