import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Command } from 'commander';
import { runHookgate } from '../support/hookgate.js';
import { freePort } from '../support/wait.js';
import { expectRefusal, expectSuccess } from './support.js';

const program = new Command('hookgate');
for (const file of readdirSync('src/cli/commands')) {
  (await import(`#src/cli/commands/${file.replace(/ts$/, 'js')}`)).register(program);
}

const leavesOf = (command, path) =>
  command.commands.length === 0
    ? [{ command, path }]
    : command.commands.flatMap((child) => leavesOf(child, `${path} ${child.name()}`));

describe('the command line', () => {
  for (const { command, path } of leavesOf(program, 'hookgate')) {
    it(`${path} has an example in its help`, () => {
      let help = '';
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
      expect(help.split(/^Examples?:$/m)[1]).to.include(path);
    });
  }

  it('offers every command, and the manual names each', async () => {
    const help = expectSuccess(await runHookgate(['--help']));
    const manual = readFileSync('docs/cli.md', 'utf8');
    for (const command of program.commands) {
      expect(help).to.match(new RegExp(`^  ${command.name()} `, 'm'));
      expect(manual).to.match(new RegExp(`\`${command.name()}\\b`));
    }
  });

  const mistakes = [
    [['srve'], /Did you mean serve/],
    [['serve', '--config', 'missing.yaml'], /Cannot read missing.yaml/],
    [['serve', '--config', 'bad.yaml'], /bad.yaml:1:1: rutes is not a setting/],
    [['init', 'bad.yaml/under-a-file.yaml'], /Cannot write bad.yaml/],
    [['init', 'hookgate.json'], /JSON has no comments/],
    [['keys', 'new', 'shop', '--scopes', 'ingest,root'], /The scopes are ingest, read, write, admin/],
    [['keys', 'new', 'a:b'], /Start with a letter or digit/],
    [['send', 'orders', '{}'], /Give --url/],
    [['send', 'orders', '{}', '--url', 'localhost:1'], /--url must be like/],
    [['send', 'orders', '-X', 'GET'], /The methods are POST, PUT and DELETE/],
    [['send', 'orders', '-H', 'no colon'], /Header 1 is not like/],
    [['tail', 'orders'], /There is no log in/],
    [['tail', 'a/b'], /A topic's name is/],
    [['tail', 'orders', '-n', '1.5'], /Give a whole number/],
    [['dlq', 'replay'], /Give either the ids/],
    [['dlq', 'discard', 'one', '--all'], /Give either the ids/],
    [['dlq', 'discard', 'one', '--code', 'invalid_body'], /Filters go with --all/],
    [['backfill', 'nowhere'], /nowhere/],
    [['source', 'offset', 'get', 'nowhere'], /no source named nowhere/],
    [['template', 'nowhere'], /nowhere/],
  ];
  describe('refuses without a stack trace', () => {
    let runs;
    before(() => {
      runs = mistakes.map(([args]) => runHookgate(args, { files: { 'bad.yaml': 'rutes: {}' } }));
    });
    mistakes.forEach(([args, message], index) =>
      it(args.join(' '), async () => expectRefusal(await runs[index], message)),
    );
  });

  it('says when the server is not running', async () => {
    const env = { PORT: String(await freePort()) };
    expectRefusal(await runHookgate(['dlq', 'list'], { env }), /No reply from http:\/\/127.0.0.1:\d+: .*ECONNREFUSED/);
  });
});
