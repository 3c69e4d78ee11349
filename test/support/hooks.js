// Mocha's root hooks.
import { configureLog } from '#src/telemetry/logger.js';
import { runCleanups } from './cleanup.js';

/** The log lines of code that runs inside the test process. Set TEST_LOG=1 to see them as they come. */
export const logged = [];

configureLog({
  output: {
    write(text) {
      if (process.env.TEST_LOG) process.stderr.write(text);
      for (const line of text.trimEnd().split('\n')) logged.push(JSON.parse(line));
    },
  },
});

export const mochaHooks = {
  beforeEach() {
    logged.length = 0;
  },
  afterAll: runCleanups,
};
