import { expect } from 'chai';
import { runHookgate } from '../support/hookgate.js';

export const jsonLines = (text) => text.split('\n').filter(Boolean).map(JSON.parse);

/** Runs commands in a started server's folder, with its configuration and port. */
export function beside(server, defaults = {}) {
  return (args, { env, ...options } = {}) =>
    runHookgate(args, {
      dir: server.dir,
      ...options,
      env: { HOOKGATE_CONFIG: 'hookgate.json', PORT: new URL(server.url).port, ...defaults, ...env },
    });
}

/** A user's mistake ends with 1 and a message, and with no stack trace. */
export function expectRefusal({ code, stdout, stderr }, message) {
  expect(stderr).to.match(message);
  expect(stdout + stderr).to.not.match(/\bat .*:\d+:\d+|"stack"/);
  expect(code).to.equal(1);
}

export function expectSuccess(run) {
  expect(run.code, run.stderr + run.stdout).to.equal(0);
  return run.stdout;
}
