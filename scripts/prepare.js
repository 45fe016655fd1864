// Installs and builds, each only if needed. It says what it does on stderr, as stdout belongs to the command that follows.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync } from 'node:fs';
import { inProject, ROOT, readJson } from './support/root.js';
import { isBuilt } from './support/stamp.js';

/** npm writes this list last, so an interrupted install has none. */
const INSTALLED = 'node_modules/.package-lock.json';

function isInstalled() {
  if (!existsSync(inProject(INSTALLED))) return false;
  const installed = readJson(INSTALLED).packages;
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

function install() {
  if (lstatSync(inProject('node_modules'), { throwIfNoEntry: false })?.isSymbolicLink()) {
    console.error('node_modules is out of date, but it is a link and so is left alone.');
    return;
  }
  console.error('Installing packages...');
  // `npm install --global git+...` passes its own settings down, and with them no package would land here.
  const here = ['--global=false', '--location=project', `--prefix=${ROOT}`, '--dry-run=false'];
  const quick = ['--prefer-offline', '--no-audit', '--no-fund'];
  const args = ['ci', ...here, '--include=dev', '--include=optional', '--ignore-scripts', ...quick];
  const npm = process.env.npm_execpath;
  if (npm && /npm-cli\.js$/.test(npm)) run(process.execPath, [npm, ...args]);
  else run('npm', args, { shell: process.platform === 'win32' });
}

function run(program, args, options) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2], ...options });
  if (error) console.error(`Cannot run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

if (!isInstalled()) install();
if (!isBuilt()) {
  console.error('Building...');
  run(process.execPath, [inProject('scripts', 'build.js')]);
}
