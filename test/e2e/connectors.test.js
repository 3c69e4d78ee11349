import { expect } from 'chai';
import { silence, startEndpoint } from '../support/endpoint.js';
import { runHookgate, startHookgate } from '../support/hookgate.js';
import { sharedKafka, uniquePrefix } from '../support/kafka.js';
import { eventually } from '../support/wait.js';

const smallestForms = (url) => `
routes:
  people: { keyFields: [id], transforms: [{ drop: [ssn] }, { rename: { custName: name } }] }
  feed: { keyFields: [id] }
sinks:
  crm: { topics: [people], url: "${url}/in" }
sources:
  poll: { route: feed, url: "${url}/items?from={{offset}}", mode: incrementing, initialOffset: 0, intervalMs: 1000 }
`;

const recordAt = (server, topic, id) => server.api.get(`/api/v1/topics/${topic}/record`).query({ key: `{"id":${id}}` });

describe('connectors, from the command line', () => {
  describe('in their smallest forms', () => {
    const items = [{ id: 1 }, { id: 2 }];
    let endpoint, server, options;
    let refusing = false;
    const posts = () => endpoint.accepted().filter(({ method }) => method === 'POST');
    const offset = (...args) => runHookgate(['source', 'offset', ...args], { ...options, dir: server.dir });

    before(async () => {
      endpoint = await startEndpoint(({ method, query }) =>
        method === 'GET' ? { body: items.slice(Number(query.from)) } : refusing ? 422 : 200,
      );
      options = { env: { HOOKGATE_CONFIG: 'hookgate.yaml' } };
      server = await startHookgate({ ...options, files: { 'hookgate.yaml': smallestForms(endpoint.url) } });
    });
    after(() => server.stop());

    it('deliver a transformed record and store polled items', async () => {
      await server.api.post('/people').send({ id: 7, ssn: '078-05-1120', custName: 'Ann' }).expect(202);
      await eventually(() => expect(JSON.parse(posts()[0].body).details).to.deep.equal({ id: 7, name: 'Ann' }));
      await eventually(() => recordAt(server, 'feed', 2).expect(200));
      const { text } = await server.api.get('/metrics');
      expect(text).to.include('hookgate_sink_records_total{sink="crm",outcome="delivered"} 1');
      expect(text).to.include('hookgate_source_items_total{source="poll",outcome="stored"} 2');
    });

    it('list a refused record as a dead letter, and replay it', async () => {
      refusing = true;
      await server.api.post('/people').send({ id: 8 }).expect(202);
      const letter = await eventually(
        async () => (await server.api.get('/api/v1/dead-letters')).body.deadLetters[0] ?? false,
      );
      expect(letter).to.include({ stage: 'sink', name: 'crm', code: 'http_422' });
      refusing = false;
      const replay = await server.api.post(`/api/v1/dead-letters/${letter.id}/replay`);
      expect(replay.ok, replay.text).to.equal(true);
      expect(JSON.parse(posts().at(-1).body).details).to.deep.equal({ id: 8 });
    });

    it('read, set and reset the offset of the running source', async () => {
      expect(await offset('get', 'poll')).to.include({ code: 0, stdout: '2\n' });
      const set = await offset('set', 'poll', '9007199254740993', '--json');
      expect(set.stdout).to.equal('{"source":"poll","mode":"incrementing","offset":9007199254740993}\n');
      await eventually(() => endpoint.requests.some(({ query }) => query.from === '9007199254740993'));
      items[0].changed = true;
      expect(await offset('reset', 'poll')).to.include({ code: 0 });
      await eventually(async () => (await recordAt(server, 'feed', 1)).body.object.details.changed === true);
    });

    it('refuse an unknown source and an offset that does not fit the mode', async () => {
      const [unknown, unfit] = await Promise.all([offset('get', 'pol'), offset('set', 'poll', 'abc')]);
      expect([unknown.code, unfit.code]).to.deep.equal([1, 1]);
      expect(unknown.stderr).to.include('no source named pol. The configuration has: poll');
      expect(unfit.stderr).to.include('must be a whole number');
    });
  });

  it('poll, transform and deliver everything through Kafka, in spite of failures and a kill', async function () {
    this.timeout(180_000);
    const { brokers } = await sharedKafka(this);
    const [PEOPLE, VERSIONS, PAGE] = [30, 10, 25];
    const items = Array.from({ length: PEOPLE * VERSIONS }, (_, n) => ({
      id: n % PEOPLE,
      version: Math.floor(n / PEOPLE),
      custName: `Zoë ${n}`,
      ssn: '078-05-1120',
    }));
    // Until the kill, both servers stall partway, so that it finds a poll and a delivery in flight.
    let killed = false;
    const api = await startEndpoint(({ query }) => {
      const from = Number(query.from);
      if (!killed && from >= 200) return silence();
      return api.requests.length % 4 === 0 ? 503 : { body: items.slice(from, from + PAGE) };
    });
    const crm = await startEndpoint(() => {
      if (!killed && crm.accepted().length >= 100) return silence();
      return { 0: 500, 4: 503, 7: 'reset' }[crm.requests.length % 13] ?? 200;
    });
    const config = {
      kafka: { brokers, topicPrefix: uniquePrefix() },
      routes: { people: { keyFields: ['id'], transforms: [{ drop: ['ssn'] }] } },
      sources: { poll: { route: 'people', url: `${api.url}/items?from={{offset}}`, intervalMs: 50 } },
      sinks: {
        crm: {
          topics: ['people'],
          url: `${crm.url}/in`,
          transforms: [{ rename: { custName: 'name' } }],
          retry: { backoffMs: 2 },
        },
      },
    };

    const first = await startHookgate({ config });
    await eventually(() => crm.accepted().length >= 100 && api.requests.some(({ query }) => query.from === '200'));
    await first.stop('SIGKILL');
    killed = true;
    const pollsBefore = api.requests.length;
    const second = await startHookgate({ config, dir: first.dir });

    const expected = items.map(({ id, version, custName }) => ({ id, version, name: custName }));
    const delivered = () => crm.accepted().map(({ body }) => JSON.parse(body).details);
    const firstArrivals = () => [...new Map(delivered().map((person) => [person.name, person])).values()];
    await eventually(() => expect(firstArrivals()).to.have.length(items.length), 120_000);
    for (let id = 0; id < PEOPLE; id++) {
      const ofPerson = (list) => list.filter((person) => person.id === id);
      expect(ofPerson(firstArrivals())).to.deep.equal(ofPerson(expected));
      expect(ofPerson(delivered()).at(-1).version).to.equal(VERSIONS - 1);
      await eventually(async () => (await recordAt(second, 'people', id)).body.object.details.version === VERSIONS - 1);
    }
    expect(api.requests[pollsBefore].query.from).to.equal('200');
    expect((await second.api.get('/api/v1/dead-letters')).body.deadLetters).to.be.empty;
    expect(await second.stop()).to.equal(0);
  });
});
