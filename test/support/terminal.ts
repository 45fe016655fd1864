import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { BIN, type RunOptions, scratchFolder, until } from './cli.ts';
import { hasProgram } from './programs.ts';

export const hasTerminal = hasProgram('tmux');

interface TerminalOptions extends Pick<RunOptions, 'endpoint' | 'env'> {
  columns?: number;
  rows?: number;
}

/** Runs a line of bash, in which `shardcat` is the built binary, on a real terminal: a tmux server of its own. */
export function inTerminal(line: string, { endpoint, env, columns = 80, rows = 24 }: TerminalOptions = {}) {
  const cwd = scratchFolder();
  const options = { cwd, env: { ...process.env, LC_ALL: 'C.UTF-8', AWS_ENDPOINT_URL_KINESIS: endpoint, ...env } };
  const tmux = (...args: string[]) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', 'socket', ...args], options).toString();
  const file = (name: string) => (existsSync(join(cwd, name)) ? readFileSync(join(cwd, name), 'utf8') : '');
  const script = `
    shardcat() { sh -c 'echo $$ > pid; exec "$@"' - "${process.execPath}" "${BIN}" "$@"; }
    trap : INT; stty -g > before
    ${line}
    code=$?; stty -g > after; echo $code > code; read`;
  tmux('new-session', '-d', '-x', `${columns}`, '-y', `${rows}`, 'bash', '-c', script);
  onTestFinished(() => void tmux('kill-server'));

  const screen = (...flags: string[]) => tmux('capture-pane', '-p', ...flags).trimEnd();
  /** Waits for a screen that matches, and gives it. */
  const shows = (pattern: RegExp) =>
    until(() => [screen()].find((text) => pattern.test(text))).catch((cause) => {
      throw new Error(`The screen never showed ${pattern}:\n${screen()}`, { cause });
    });
  return {
    file,
    screen,
    shows,
    /** Takes tmux's names, such as `Enter` and `C-c`. */
    type: (...keys: string[]) => void tmux('send-keys', ...keys),
    resize: (width: number, height: number) => void tmux('resize-window', '-x', `${width}`, '-y', `${height}`),
    /** As when its window is closed. */
    hangUp: () => void tmux('respawn-pane', '-k', 'cat'),
    signal: (name: NodeJS.Signals) => process.kill(Number(file('pid')), name),
    /** The exit code, whether the terminal's modes are as they were, and all that it shows, scrollback included. */
    async ended() {
      await until(() => file('code').endsWith('\n'));
      const modes = () => tmux('display-message', '-p', '#{alternate_on} #{cursor_flag} #{wrap_flag}').trim();
      const restored = file('after') === file('before') && (await until(() => modes() === '0 1 1'));
      return { code: Number(file('code')), restored, text: screen('-J', '-S', '-') };
    },
  };
}
