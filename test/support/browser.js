import { accessSync, constants } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { atEnd, tempDir } from './cleanup.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];

/** Keeps Chromium from calling any host but the one under test. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function onPath() {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
}

/**
 * The npm package holds a build for Linux on x64, which it unpacks into the temporary folder. Each process gives it a
 * folder of its own, or one could start the file that another is still writing.
 */
async function packaged() {
  const { default: chromium } = await import('@sparticuz/chromium');
  const usual = tmpdir();
  process.env.TMPDIR = tempDir();
  return chromium.executablePath().finally(() => (process.env.TMPDIR = usual));
}

/** CHROMIUM_PATH alone if it is set; else the first that starts of the one on PATH and the packaged one. */
async function launch() {
  const { chromium } = await import('playwright-core');
  const faults = [];
  for (const find of process.env.CHROMIUM_PATH ? [() => process.env.CHROMIUM_PATH] : [onPath, packaged]) {
    try {
      const executablePath = await find();
      if (!executablePath) continue;
      const browser = await chromium.launch({ executablePath, args: FLAGS });
      atEnd(() => browser.close());
      return browser;
    } catch (error) {
      faults.push(error.message.split('\n')[0]);
    }
  }
  throw new Error(`No Chromium starts (${faults.join('; ')}). Install one, or set CHROMIUM_PATH.`);
}

let launching;

/** One headless Chromium for each mocha process. Call it in `before()`: without one, it skips the suite, or fails in CI. */
export async function sharedBrowser(hook) {
  hook.timeout(180_000);
  try {
    return await (launching ??= launch());
  } catch (error) {
    if (process.env.CI === 'true') throw error;
    console.warn(`Skipping the browser tests. ${error.message}`);
    return hook.skip();
  }
}
