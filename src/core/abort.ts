export interface AbortScope {
  readonly signal: AbortSignal;
  /** Aborts the scope, unless it already is, and lets go of the parent. Call it however the work ends. */
  abort(reason?: unknown): void;
}

/** A signal that follows `parent` and can also be aborted alone. `AbortSignal.any` would leak on a long-lived parent. */
export function abortScope(parent: AbortSignal): AbortScope {
  const controller = new AbortController();
  const follow = (): void => controller.abort(parent.reason);
  if (parent.aborted) follow();
  else parent.addEventListener('abort', follow, { once: true });
  return {
    signal: controller.signal,
    abort(reason) {
      parent.removeEventListener('abort', follow);
      controller.abort(reason);
    },
  };
}

/** Waits for `work`, unless `signal` aborts first: then it throws the signal's reason. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
    if (signal.aborted) queueMicrotask(onAbort);
    else signal.addEventListener('abort', onAbort, { once: true });
  });
}
