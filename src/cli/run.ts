import { COMMANDS } from '../commands/index.ts';
import { codeOf, fileFailure, UsageError } from '../core/errors.ts';
import { EXIT, type Host, Interrupted } from './command.ts';
import { createReporter, type Reporter } from './log.ts';
import { noSuchCommand, selectCommand } from './parse/select.ts';

/** Parses `args`, runs the command and reports its errors. Returns the exit code, and never throws. */
export async function runCli(args: readonly string[], host: Host): Promise<number> {
  const { stdout, stop } = host;
  const reporter = createReporter(host);
  let outputError: unknown;
  const onOutputError = (error: unknown): void => {
    outputError ??= error;
  };
  stdout.on('error', onOutputError);
  try {
    const code = await dispatch(args, host, reporter).catch((error) => {
      if (error === outputError || (stop.aborted && isCausedBy(error, stop.reason))) return EXIT.done;
      throw error;
    });
    if (!outputError) await flush(host);
    // A reader that has had enough, such as `head`, is no failure. A full disk is.
    if (outputError && codeOf(outputError) !== 'EPIPE') throw fileFailure('write to stdout', outputError);
    return stop.reason instanceof Interrupted ? stop.reason.exitCode : code;
  } catch (error) {
    reporter.reportError(error);
    await flush(host);
    return error instanceof UsageError ? EXIT.usage : EXIT.failed;
  } finally {
    stdout.off('error', onOutputError);
  }
}

async function dispatch(args: readonly string[], host: Host, reporter: Reporter): Promise<number> {
  const { name, words } = await selectCommand(args);
  const load = COMMANDS[name];
  if (!load) throw noSuchCommand(name, args[words.operands[0] ?? -1]);

  const [command, { parseInvocation }] = await Promise.all([load(), import('./parse/invocation.ts')]);
  const invocation = await parseInvocation(command, args, words);
  reporter.verbosity = invocation.flags.quiet ? -1 : Math.min(2, Number(invocation.flags.verbose));
  host.stop.throwIfAborted();
  const { log, verbosity, divertLog } = reporter;
  return command.run(invocation, { ...host, log, verbosity, divertLog });
}

/** Node's own APIs wrap a signal's reason in an `AbortError`. */
function isCausedBy(error: unknown, reason: unknown): boolean {
  return error === reason || (error instanceof Error && error.name === 'AbortError' && error.cause === reason);
}

/** Waits until stdout has taken all that was written or has failed, or until a signal. */
async function flush({ stdout, stop }: Host): Promise<void> {
  if (stdout.writableLength > 0 && !stop.aborted) {
    await new Promise((resolve) => {
      stop.addEventListener('abort', resolve, { once: true });
      stdout.write('', resolve);
    });
  }
  // A stream emits its error a tick after the write that failed.
  await new Promise(setImmediate);
}
