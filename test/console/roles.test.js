import { expect } from 'chai';
import { tempDir } from '../support/cleanup.js';
import { startHookgate } from '../support/hookgate.js';
import { freePort } from '../support/wait.js';
import { useTab } from './page.js';
import { CONFIG, post, shows } from './support.js';

describe('the console of a process with one role', () => {
  const tab = useTab();
  const { main, drawer } = tab;
  const body = () => tab.page.locator('body');
  const servers = [];
  const start = async (options) => (servers.push(await startHookgate(options)), servers.at(-1));
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop('SIGKILL'))));

  it('shows the parts that apply, and says where the others are', async () => {
    const dir = tempDir();
    const gateway = await start({ command: 'gateway', config: CONFIG, dir });
    const consumer = await start({ command: 'consumer', config: CONFIG, dir });
    const { requestId } = await post(gateway, '/orders', '{"order_id":1}');

    const page = await tab.open(gateway, `#deliveries?open=${requestId}`);
    await shows(body(), 'Showing hookgate gateway');
    await shows(drawer(), 'Look up this id in the console of hookgate consumer');
    await page.goto(`${gateway.url}/console#letters`);
    await shows(main(), 'This process is not a consumer');
    expect((await gateway.api.get('/console/api/records').expect(404)).body.detail).to.include('hookgate consumer');

    await tab.open(consumer);
    await shows(body(), 'Showing hookgate consumer', 'Lag', 'Dead letters');
    await page.getByRole('link', { name: 'Deliveries' }).click();
    await shows(main(), 'This process is not a gateway');
    await consumer.api.post('/console/api/test-request').send({ route: 'orders' }).expect(404);
  });

  it('shows the spool while Kafka is away', async () => {
    const config = { kafka: { brokers: [`127.0.0.1:${await freePort()}`] } };
    const gateway = await start({ command: 'gateway', config });
    await post(gateway, '/orders', '{}');
    await tab.open(gateway);
    await shows(main(), 'Webhooks go to the spool', '1 record', '1 spooled');
  });
});
