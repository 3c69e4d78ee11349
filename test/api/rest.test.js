import { expect } from 'chai';
import { startHookgate } from '../support/hookgate.js';
import { eventually } from '../support/wait.js';
import { fieldIs, provenance } from './clients.js';

describe('the REST calls', () => {
  let server;
  const publish = (object) =>
    server.api.post('/api/v1/objects').send({ object: { provenance: provenance(), ...object } });
  const create = (action) =>
    server.api.post('/api/v1/actions').send({ action: { provenance: provenance(), ...action } });
  const search = (request) => server.api.post('/api/v1/objects/search').send(request);

  before(async () => (server = await startHookgate()));
  after(() => server.stop());

  it('publish, get, replace and delete an Object', async () => {
    const { object } = (await publish({ name: 'Ferry', priority: 1 }).expect(200)).body;
    expect(object).to.include({ name: 'Ferry', status: 'OBJECT_STATUS_ACTIVE' }).and.not.have.property('priority');
    await server.api.get(`/api/v1/objects/${object.id}`).expect(200, { object });
    const stale = await publish({ id: object.id, provenance: provenance('2025-01-01T00:00:00Z') }).expect(409);
    expect(stale.body.code).to.equal('stale_update');
    await publish({ id: object.id, status: 'OBJECT_STATUS_DELETED' }).expect(200);
    const deleted = await server.api.get(`/api/v1/objects/${object.id}`).expect(200);
    expect(deleted.body.object).to.include({ status: 'OBJECT_STATUS_DELETED' }).and.not.have.property('name');
  });

  it('take an Action through its states', async () => {
    const id = 'ticket/1 é';
    const path = `/api/v1/actions/${encodeURIComponent(id)}`;
    const { action } = (await create({ id, name: 'Fix' }).expect(200)).body;
    expect(action.state).to.equal('ACTION_STATE_DRAFT');
    await create({ id, name: 'Fix' }).expect(200, { action });
    expect((await create({ id, name: 'Other' }).expect(409)).body.code).to.equal('already_exists');
    const done = await server.api
      .put(`${path}/state`)
      .send({ state: 9, progress: { status_message: 'done' } })
      .expect(200);
    expect(done.body.action).to.nested.include({ state: 'ACTION_STATE_COMPLETED', 'progress.statusMessage': 'done' });
    expect((await server.api.put(`${path}/state`).send({ state: 1 }).expect(409)).body.code).to.equal('terminal_state');
    await server.api.get(path).expect(200, done.body);
    await server.api
      .post('/api/v1/actions/search')
      .send({ query: { states: [9] } })
      .expect(200, { actions: [done.body.action], nextCursor: '' });
  });

  it('give records called "search" by their id', async () => {
    await publish({ id: 'search' }).expect(200);
    expect((await server.api.get('/api/v1/objects/search').expect(200)).body.object.id).to.equal('search');
  });

  it("get a webhook's record by its key, in any order and with every digit", async () => {
    const body = '{"shop":"a","id":9007199254740993,"total":150.50}';
    await server.api
      .post('/orders')
      .set('key', '{"shop":"a","id":9007199254740993}')
      .type('json')
      .send(body)
      .expect(202);
    const byKey = (key) => server.api.get('/api/v1/topics/orders/record').query({ key });
    const found = await eventually(() => byKey('{ "shop": "a", "id": 9007199254740993 }').expect(200));
    expect(found.text).to.include(`"details":${body}`);
    await byKey('{"shop":"a","id":9007199254740992}').expect(404);
    for (const key of ['{', '7', '{}', undefined, ['{"a":1}', '{"a":2}']]) {
      expect((await byKey(key).expect(400)).body.code).to.equal('invalid_key');
    }
  });

  it('page through a search, ten at a time unless told otherwise', async () => {
    const ids = Array.from({ length: 12 }, (_, index) => `page-${index}`);
    await Promise.all(ids.map((id) => publish({ id, name: 'paged' }).expect(200)));
    const query = { filter: fieldIs('name', 'paged') };
    const first = (await search({ query }).expect(200)).body;
    const second = (await search({ query, cursor: first.nextCursor, page_size: '5' }).expect(200)).body;
    expect([first.objects.length, second.nextCursor]).to.deep.equal([10, '']);
    expect([...first.objects, ...second.objects].map(({ id }) => id)).to.have.members(ids);
  });

  describe('projections', () => {
    const position = { latitudeDegrees: 54 };
    const shown = async (request) =>
      (await search({ query: { objectIds: ['whole'] }, ...request }).expect(200)).body.objects[0];
    const masked = (fieldMask) => shown({ projection: 'OBJECT_PROJECTION_MODE_CUSTOM', fieldMask });

    before(() =>
      publish({
        id: 'whole',
        name: 'Ferry',
        labels: { 'port.home': 'Kiel', line: 'x' },
        location: { position, positionSource: 1 },
        assessment: { affiliation: 'AFFILIATION_NEUTRAL', nationality: 'DEU' },
        details: { deck_count: 3, cargo: { cars: 1, buses: 2 } },
      }).expect(200),
    );

    it('cut an Object and an Action to the minimal fields', async () => {
      const { provenance: kept, ...rest } = await shown({ projection: 1 });
      expect(kept).to.include(provenance());
      expect(rest).to.deep.equal({
        id: 'whole',
        status: 'OBJECT_STATUS_ACTIVE',
        location: { position },
        assessment: { affiliation: 'AFFILIATION_NEUTRAL' },
      });
      await create({ id: 'small', type: 'small', description: 'long', details: {}, assignedTo: { id: 'crew' } }).expect(
        200,
      );
      const { body } = await server.api
        .post('/api/v1/actions/search')
        .send({ query: { type: ['small'] }, projection: 1 });
      expect(body.actions[0]).to.have.keys('id', 'type', 'state', 'assignedTo', 'provenance');
    });

    it('follow a mask into messages, labels and details, in either spelling', async () => {
      expect(
        await masked(
          'location.position.latitude_degrees,labels.port.home,details.deckCount,details.cargo.cars,motion.speedMps',
        ),
      ).to.deep.equal({
        labels: { 'port.home': 'Kiel' },
        location: { position },
        details: { deck_count: 3, cargo: { cars: 1 } },
      });
      for (const mask of ['assessment,assessment.nationality', 'assessment.nationality,assessment']) {
        expect((await masked(mask)).assessment).to.have.keys('affiliation', 'nationality');
      }
    });

    it('use a mask only with CUSTOM', async () => {
      expect(await shown({ fieldMask: 'id' })).to.include.keys('name', 'details');
    });
  });

  const mistakes = [
    ['objects', {}, 'invalid_record', '/object'],
    ['objects', { object: {} }, 'invalid_record', '/object/provenance/updatedAt'],
    [
      'objects',
      { object: { provenance: provenance('2999-01-01T00:00:00Z') } },
      'invalid_record',
      '/object/provenance/updatedAt',
    ],
    ['actions', { action: { stat: 1 } }, 'invalid_record', '/action/stat'],
    ['objects/search', { query: { status: [1] } }, 'invalid_query', '/query/status'],
    ['objects/search', { query: { statuses: ['ACTIV'] } }, 'invalid_query', '/query/statuses/0'],
    [
      'objects/search',
      { query: { filter: fieldIs('nmae', 'x') } },
      'invalid_query',
      '/query/filter/objectPredicate/field/fieldPath',
    ],
    ['objects/search', { pageSize: 1001 }, 'invalid_query', '/pageSize'],
    ['objects/search', { projection: 2 }, 'invalid_query', '/fieldMask'],
    ['objects/search', { projection: 2, fieldMask: 'id,nmae' }, 'invalid_query', '/fieldMask'],
    ['objects/search', { projection: 2, fieldMask: 'identities.system' }, 'invalid_query', '/fieldMask'],
  ];
  for (const [path, body, code, field] of mistakes) {
    it(`name ${field} in ${JSON.stringify(body).slice(0, 70)}`, async () => {
      const problem = (await server.api.post(`/api/v1/${path}`).send(body).expect(400)).body;
      expect([problem.code, problem.errors[0].path]).to.deep.equal([code, field]);
    });
  }

  it('refuse a wrong method, a broken body, and an id that is unknown or differs from the path', async () => {
    await server.api.delete('/api/v1/objects/x').expect(405).expect('Allow', 'GET');
    await server.api
      .post('/api/v1/objects')
      .type('json')
      .send('{"object":')
      .expect(400, /invalid_body/);
    await server.api.get('/api/v1/objects/%E0').expect(400);
    await server.api.get('/api/v1/actions/none').expect(404);
    await server.api.put('/api/v1/actions/none/state').send({ state: 1 }).expect(404);
    await server.api
      .put('/api/v1/actions/a/state')
      .send({ state: 1, actionId: 'b' })
      .expect(400, /differs from the path/);
  });
});
