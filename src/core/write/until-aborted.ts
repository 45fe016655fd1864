/**
 * Runs `work` with a signal that aborts when any of `signals` does, and ends quietly if that is why it failed.
 * `AbortSignal.any` would leave a trace in its long-lived sources at every call.
 */
export async function untilAborted(
  signals: readonly (AbortSignal | undefined)[],
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  if (signals.some((signal) => signal?.aborted)) return;
  const any = new AbortController();
  const abort = (): void => any.abort();
  for (const signal of signals) signal?.addEventListener('abort', abort);
  try {
    await work(any.signal);
  } catch (error) {
    if (!any.signal.aborted) throw error;
  } finally {
    for (const signal of signals) signal?.removeEventListener('abort', abort);
  }
}
