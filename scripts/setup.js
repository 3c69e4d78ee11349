// Brings a checkout up to date: installs when the lock file is newer than node_modules, then builds.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  const install = spawnSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit', shell: true });
  if (install.status !== 0) process.exit(install.status ?? 1);
}
await import('./build.js');
