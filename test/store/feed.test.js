import { expect } from 'chai';
import { openStore } from '#src/store/open.js';
import { FellBehindError } from '#src/store/store.js';
import { rejection } from '../support/wait.js';
import { action, change, commitOf, idOf, onBothStores, put, walk, write } from './support.js';

async function take(reader, count) {
  const changes = [];
  while (changes.length < count) changes.push(...(await reader.next()));
  return changes;
}

function suite(context) {
  let readers = [];
  const follow = async (kind = 'object', topics, store = context.store) => {
    readers.push(await store.follow(kind, topics));
    return readers.at(-1);
  };
  /** As if no stream had been open for an hour. */
  const lapse = () => context.store.prune(Date.now() + 3_600_000, 0);
  afterEach(() => {
    for (const reader of readers) reader.close();
    readers = [];
  });

  it('gives every later change of its kind and topics, each with its own value', async () => {
    const { store } = context;
    await follow();
    await put(store, change('before'));
    const reader = await follow('object', ['th*', 'tasks']);
    const waiting = take(reader, 3);
    const events = ['created', 'none', 'updated', 'deleted'];
    const changes = events.map((event) => change('a', { name: `${event}\0` }, { event }));
    await put(store, action('task'), change('elsewhere', {}, { topic: 'other' }));
    await store.commit(commitOf({ changes: [change('refused')], from: 99 }));
    await put(store, ...changes);
    const told = changes.filter(({ event }) => event !== 'none');
    expect(await waiting).to.eql(told.map(({ topic, event, value }) => ({ topic, event, value })));
  });

  it('ends a waiting read when it is closed', async () => {
    const reader = await follow();
    const waiting = reader.next();
    reader.close();
    expect(await waiting).to.eql([]);
  });

  it('loses nothing between the initial state and the changes, whichever consumer applies them', async () => {
    const other = context.store.shared ? await openStore(context.config) : context.store;
    try {
      for (let round = 0; round < 3; round++) {
        await context.store.clear();
        await lapse();
        const written = [];
        let goOn = true;
        const writers = [0, 1, 2].map(async (partition) => {
          for (let n = 0; goOn; n++) {
            await write(other, { partition, changes: [change(`${partition}/${n}`)] });
            written.push(`${partition}/${n}`);
            await new Promise(setImmediate);
          }
        });
        await walk(context.store, 'object', {});
        const [one, two] = [await follow(), await follow('object', undefined, other)];
        const initial = await walk(context.store, 'object', {}, { initial: true, size: 50 });
        const live = (await take(one, 10)).map(idOf);
        goOn = false;
        await Promise.all(writers);
        await put(other, change('end'));
        const fromOther = [];
        while (live.at(-1) !== 'end') live.push(...(await one.next()).map(idOf));
        while (fromOther.at(-1) !== 'end') fromOther.push(...(await two.next()).map(idOf));
        expect([...new Set([...initial, ...live])].sort()).to.eql([...written, 'end'].sort());
        expect(new Set(live).size).to.equal(live.length);
        expect(live.slice(-fromOther.length)).to.eql(fromOther);
      }
    } finally {
      if (other !== context.store) await other.close();
    }
  });

  it('reads a backlog in bounded steps, and fails a reader that is too far behind', async () => {
    const [quick, slow] = [await follow(), await follow()];
    await put(context.store, ...['a', 'b', 'c', 'd', 'e'].map((id) => change(id, { name: 'x'.repeat(600_000) })));
    expect((await quick.next()).map(idOf)).to.eql(['a', 'b']);
    await context.store.prune(Date.now(), 0);
    expect((await take(quick, 3)).map(idOf)).to.eql(['c', 'd', 'e']);
    expect(await rejection(slow.next())).to.be.instanceOf(FellBehindError);
  });

  it('fails a reader whose changes were not kept, rather than skip them', async () => {
    const reader = await follow();
    await lapse();
    await put(context.store, change('unrecorded'));
    const later = await follow();
    await put(context.store, change('recorded'));
    expect(await rejection(reader.next())).to.be.instanceOf(FellBehindError);
    expect((await later.next()).map(idOf)).to.eql(['recorded']);
  });

  it('fails its readers when the store is rebuilt', async () => {
    const failure = rejection((await follow()).next());
    await context.store.clear();
    expect(await failure).to.be.instanceOf(FellBehindError);
  });
}

onBothStores('The change feed', suite, { feedBytes: 2_000_000 });
