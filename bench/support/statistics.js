/** The value that `share` of the values do not exceed: 0.99 for the 99th percentile. */
export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * share) - 1)];
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Runs the contenders in turn, `rounds` times, so that a busy spell on the machine falls on all of them alike.
 * Gives each one's median of every number that it returns.
 */
export async function interleave(contenders, rounds) {
  const runs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) runs[name].push(await run(round));
  }
  return Object.fromEntries(Object.entries(runs).map(([name, results]) => [name, medians(results)]));
}

function medians(results) {
  const fields = Object.keys(results[0]).filter((field) => typeof results[0][field] === 'number');
  return Object.fromEntries(fields.map((field) => [field, median(results.map((result) => result[field]))]));
}
