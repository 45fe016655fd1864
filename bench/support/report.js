export const round = (value, digits = 1) => Number(value.toFixed(digits));

export const mebibytes = (bytes) => Math.round(bytes / 2 ** 20);

/** Prints a table with a row for each of the named `cases`, which are measured in turn. */
export async function table(title, cases, rowOf) {
  const rows = {};
  for (const [name, each] of Object.entries(cases)) rows[name] = await rowOf(each);
  console.log(`\n${title}`);
  console.table(rows);
}
