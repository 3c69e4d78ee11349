import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { brokerClassPath, QUICK_JVM } from '../../scripts/kafka/broker.js';

const SOURCE = fileURLToPath(new URL('JavaClient.java', import.meta.url));

/** Runs a command of JavaClient.java, and hands each line that it prints to `onLine`. */
export async function runJavaClient(args, onLine = () => undefined) {
  const options = [...QUICK_JVM, '-Dfile.encoding=UTF-8', '-Dlog4j2.level=OFF', '-cp', await brokerClassPath()];
  const child = spawn('java', [...options, SOURCE, ...args], { timeout: 600_000 });
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  createInterface({ input: child.stdout }).on('line', onLine);
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`The Java client ended with ${code}: ${errors}`);
}
