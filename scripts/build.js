// Compiles src/ to dist/ and writes what is generated from it. Types are checked apart, by `npm run typecheck`.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync } from 'node:fs';

const run = (...args) => execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });

if (existsSync('scripts/generate-wdm-types.js')) run('scripts/generate-wdm-types.js');
run('node_modules/typescript/bin/tsc', '--noCheck');
if (existsSync('src/console/public')) cpSync('src/console/public', 'dist/console/public', { recursive: true });
if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755);
run('scripts/generate-config-schema.js');
if (existsSync('scripts/generate-wdm-schemas.js')) run('scripts/generate-wdm-schemas.js');
