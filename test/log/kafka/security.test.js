import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { tempDir } from '../../support/cleanup.js';
import { logged } from '../../support/hooks.js';
import { sharedKafka } from '../../support/kafka.js';
import { eventually, rejection } from '../../support/wait.js';
import { appendSurely, gather, kafkaConfig, logOpener, record } from '../support/logs.js';

describe('Kafka with TLS and SASL', () => {
  const open = logOpener();
  let secure;
  before(async function () {
    ({ secure } = await sharedKafka(this));
    if (!secure) this.skip();
  });

  function saslConfig(mechanism, password = secure.password) {
    return kafkaConfig([secure.saslBroker], {
      kafka: { ssl: { ca: secure.ca }, sasl: { mechanism, username: secure.username, password } },
    });
  }

  async function roundTrip(config) {
    const log = await open(config);
    await appendSurely(log, [record('t', 'k', 'v')]);
    const [{ value }] = await gather(log, { topics: ['t'] }).until(1);
    expect(value).to.equal('v');
  }

  async function expectRefusal(config, cause) {
    const log = await open(config);
    expect(await rejection(log.append([record('t', 'k', 'v')]))).to.include({ code: 'unavailable' });
    await eventually(() => logged.some(({ level, message }) => level === 'WARN' && cause.test(message)));
  }

  it('writes and reads over TLS', () =>
    roundTrip(kafkaConfig([secure.tlsBroker], { kafka: { ssl: { ca: secure.ca } } })));

  for (const mechanism of ['plain', 'scram-sha-256', 'scram-sha-512']) {
    it(`writes and reads with ${mechanism}`, () => roundTrip(saslConfig(mechanism)));
  }

  it('does not trust an unknown certificate', () =>
    expectRefusal(kafkaConfig([secure.tlsBroker], { kafka: { ssl: true } }), /self.signed/));

  it('names a wrong password as the cause, without showing it', async () => {
    await expectRefusal(saslConfig('scram-sha-512', 'the-wrong-password'), /authentication failed/i);
    expect(JSON.stringify(logged)).to.not.contain('the-wrong-password');
  });

  it('stops at the start for files that cannot work', async () => {
    const junk = join(tempDir(), 'junk.pem');
    writeFileSync(junk, 'not PEM');
    const faultOf = async (ssl) => (await rejection(open(kafkaConfig([secure.tlsBroker], { kafka: { ssl } })))).message;
    expect(await faultOf({ ca: junk })).to.equal('kafka.ssl.ca holds no PEM certificate');
    expect(await faultOf({ cert: secure.ca })).to.contain('needs both cert and key');
    expect(await faultOf({ cert: secure.ca, key: junk })).to.contain('kafka.ssl cannot be used');
  });
});
