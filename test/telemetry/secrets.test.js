import { expect } from 'chai';
import { flushLog, logger } from '#src/telemetry/logger.js';
import { maskSecrets, registerSecret } from '#src/telemetry/secrets.js';
import { logged } from '../support/hooks.js';
import { eventually } from '../support/wait.js';

describe('the log', () => {
  it('masks a known secret in text, JSON and URLs, and credentials in any URL', () => {
    const secret = 'p@ss "word" (1)';
    registerSecret(secret);
    expect(maskSecrets(`${secret} ${JSON.stringify(secret)} ${encodeURIComponent(secret)}`)).to.equal('*** "***" ***');
    expect(maskSecrets('/x?a=1&api_key=abc&b=2 postgres://me:pw@db/x')).to.equal(
      '/x?a=1&api_key=***&b=2 postgres://me:***@db/x',
    );
  });

  it("keeps a sender's text on one line, as text", async () => {
    const message = 'a\n{"level":"FATAL"}\u001b[2J';
    logger.info(message);
    await eventually(() => (flushLog(), logged.some((line) => line.message === message)));
    expect(logged.find((line) => line.message === message)).to.include({ level: 'INFO', entity: 'system' });
  });
});
