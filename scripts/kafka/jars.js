import { execFile, spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hookgate');
const OLDEST_JAVA = 17;

/** Java or Maven is missing. The message says how to get it. */
export class MissingToolError extends Error {
  constructor(tool) {
    super(
      `${tool} was not found. Install a JDK (${OLDEST_JAVA} or later) and Maven: ` +
        '`apt install default-jdk-headless maven` or `brew install openjdk maven`.',
    );
  }
}

function requireJava() {
  const version = /version "(\d+)/.exec(spawnSync('java', ['-version'], { encoding: 'utf8' }).stderr ?? '')?.[1];
  if (!(Number(version) >= OLDEST_JAVA)) throw new MissingToolError(`Java ${OLDEST_JAVA}`);
}

/** Gives the class path of a pom's dependencies. Maven fetches them once; they are then cached by the pom's text. */
export async function fetchJars(pom) {
  requireJava();
  const folder = join(CACHE, `${basename(pom, '.pom.xml')}-${hash('sha256', readFileSync(pom)).slice(0, 12)}`);
  const fetchOnce = async () => existsSync(folder) || download(pom, folder);
  // Two Mavens that start together can spoil each other's first attempt.
  await fetchOnce().catch(fetchOnce);
  return join(folder, '*');
}

async function download(pom, folder) {
  const draft = `${folder}.${process.pid}`;
  mkdirSync(CACHE, { recursive: true });
  try {
    const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${draft}`];
    await promisify(execFile)('mvn', ['-q', '-B', '-f', pom, ...goal]);
    if (!existsSync(folder)) renameSync(draft, folder);
  } catch (error) {
    if (error.code === 'ENOENT' && error.path === 'mvn') throw new MissingToolError('Maven');
    throw new Error(`Maven could not fetch the jars of ${pom}:\n${error.stdout || error.message}`, { cause: error });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
