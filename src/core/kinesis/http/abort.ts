/** The callbacks that wait on each signal. A thousand calls may share one, and its own list is searched on each change. */
const waiting = new WeakMap<AbortSignal, Set<(reason: unknown) => void>>();

function notify(this: AbortSignal): void {
  for (const callback of waiting.get(this) ?? []) callback(this.reason);
}

/** Calls back with the reason if `signal` aborts, or throws it if it has. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal, callback: (reason: unknown) => void): () => void {
  signal.throwIfAborted();
  const callbacks = waiting.get(signal) ?? new Set();
  if (callbacks.size === 0) {
    waiting.set(signal, callbacks);
    signal.addEventListener('abort', notify);
  }
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', notify);
  };
}

/** Waits for `work`, but no longer than until `signal` aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    const stopListening = onAbort(signal, reject);
    work.then(stopListening, stopListening);
  });
}
