import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tempDir } from './cleanup.js';
import { freePort } from './wait.js';

const USER = { username: 'gateway', password: 'test-broker-password' };
const STORE_PASSWORD = 'test-store-password';
const SECURITY = 'org.apache.kafka.common.security';

async function selfSignedCertificate() {
  const dir = tempDir();
  const [keystore, ca] = [join(dir, 'broker.p12'), join(dir, 'ca.pem')];
  const store = ['-alias', 'broker', '-keystore', keystore, '-storepass', STORE_PASSWORD];
  const keytool = (...args) => promisify(execFile)('keytool', [...args, ...store]);
  await keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=localhost', '-ext', 'SAN=ip:127.0.0.1');
  writeFileSync(ca, (await keytool('-exportcert', '-rfc')).stdout);
  return { keystore, ca };
}

/** Broker options that add a TLS listener and one with SASL over TLS, and what a client needs to use them. */
export async function secureListeners() {
  const { keystore, ca } = await selfSignedCertificate();
  const listeners = { SSL: await freePort(), SASL_SSL: await freePort() };
  const scram = ['SCRAM-SHA-256', 'SCRAM-SHA-512'];
  const jaas = (mechanism) => `listener.name.sasl_ssl.${mechanism.toLowerCase()}.sasl.jaas.config`;
  const properties = {
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.location': keystore,
    'ssl.keystore.password': STORE_PASSWORD,
    'sasl.enabled.mechanisms': ['PLAIN', ...scram].join(),
    [jaas('PLAIN')]: `${SECURITY}.plain.PlainLoginModule required user_${USER.username}="${USER.password}";`,
    ...Object.fromEntries(scram.map((name) => [jaas(name), `${SECURITY}.scram.ScramLoginModule required;`])),
  };
  const formatArgs = scram.flatMap((name) => ['-S', `${name}=[name=${USER.username},password=${USER.password}]`]);
  const client = {
    ca,
    ...USER,
    tlsBroker: `127.0.0.1:${listeners.SSL}`,
    saslBroker: `127.0.0.1:${listeners.SASL_SSL}`,
  };
  return { options: { listeners, properties, formatArgs }, client };
}
