import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { startHookgate } from '../support/hookgate.js';
import { sharedKafka, uniquePrefix } from '../support/kafka.js';
import { eventually } from '../support/wait.js';
import { blocksOf } from './pages.js';

const DOCUMENTED_URL = 'http://127.0.0.1:8080';
const STRICT_CURL = 'set -e; curl() { command curl --silent --show-error --fail-with-body "$@"; }';

/** Each shell block, with the variables that earlier ones set and the reply that is shown after it. */
function stepsOf(blocks) {
  let variables = '';
  return blocks.flatMap(({ language, text, place }, index) => {
    if (language !== 'sh') return [];
    const script = variables + text;
    variables += text.match(/^\w+=\S*\$\(.*\)\n/gm)?.join('') ?? '';
    const next = blocks[index + 1];
    return { script, place, reply: next?.language === 'json' ? JSON.parse(next.text) : undefined };
  });
}

/** A reply may have more fields than are shown, and "…" stands for any text. */
function expectLike(actual, shown, path) {
  if (typeof shown === 'string') {
    const pattern = shown.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.+');
    expect(actual, path)
      .to.be.a('string')
      .and.match(new RegExp(`^${pattern}$`));
  } else if (shown !== null && typeof shown === 'object') {
    if (Array.isArray(shown)) expect(actual, path).to.have.length(shown.length);
    for (const name of Object.keys(shown)) expectLike(actual?.[name], shown[name], `${path}/${name}`);
  } else {
    expect(actual, path).to.equal(shown);
  }
}

async function followReadme(config, stored) {
  const steps = stepsOf(blocksOf('README.md'));
  expect(steps.filter(({ reply }) => reply)).to.not.be.empty;
  const server = await startHookgate({ config, env: { HOOKGATE_API_KEY: undefined } });
  for (const { script, place, reply } of steps) {
    const aimed = script.replaceAll(DOCUMENTED_URL, server.url);
    for (const line of aimed.match(/^curl .*/gm) ?? []) expect(line, place).to.include(server.url);
    async function run() {
      const options = { cwd: server.dir, env: { PATH: process.env.PATH } };
      const { stdout } = await promisify(execFile)('bash', ['-c', `${STRICT_CURL}\n${aimed}`], options);
      if (reply) expectLike(JSON.parse(stdout), { ...reply, ...(reply.stored && { stored }) }, `${place} `);
    }
    await (script.includes('/api/v1/') ? eventually(run) : run());
  }
  expect(await server.stop()).to.equal(0);
}

describe("the README's curl lines", () => {
  it('give the replies shown, with no configuration', () => followReadme(undefined, 'disk'));

  it('give them on Kafka', async function () {
    const { brokers } = await sharedKafka(this);
    // On a slow machine the spool would take the first record, and the reply would rightly say "disk".
    await followReadme({ kafka: { brokers, topicPrefix: uniquePrefix() }, spool: { enabled: false } }, 'kafka');
  });
});
