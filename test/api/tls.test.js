import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import grpc from '@grpc/grpc-js';
import { expect } from 'chai';
import { tempDir } from '../support/cleanup.js';
import { startHookgate } from '../support/hookgate.js';
import { rejection } from '../support/wait.js';
import { grpcClient } from './clients.js';

describe('the gRPC port with server.tls', () => {
  it('answers over TLS, and not without', async function () {
    if (spawnSync('openssl', ['version']).error) this.skip();
    const dir = tempDir();
    const request = 'req -x509 -nodes -newkey rsa:2048 -subj /CN=localhost -keyout key.pem -out cert.pem';
    execFileSync('openssl', request.split(' '), { cwd: dir, stdio: 'ignore' });
    const config = { server: { grpcPort: 0, tls: { cert: 'cert.pem', key: 'key.pem' } } };
    const server = await startHookgate({ dir, config, ready: false });
    const credentials = grpc.credentials.createSsl(readFileSync(join(dir, 'cert.pem')));
    const client = grpcClient(server.grpcPort, { credentials, 'grpc.ssl_target_name_override': 'localhost' });
    expect(await client.call('SearchActions', {})).to.deep.equal({});
    expect(await rejection(grpcClient(server.grpcPort).call('SearchActions', {}))).to.include({
      status: 'UNAVAILABLE',
    });
    expect(await server.stop()).to.equal(0);
  });
});
