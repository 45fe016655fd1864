/** The data of record number `index`: a line of JSON, padded to `bytes` where that leaves room. */
export function recordData(index, bytes) {
  return `${`{"id":${index},"padding":"`.padEnd(bytes - 2, 'abcdefghijklmnopqrstuvwxyz')}"}`;
}

/** Records that arrive evenly from `start` until just before `end`. */
export function* backlog({ records, bytes, keys, start, end }) {
  for (let index = 0; index < records; index++) {
    const timestamp = start + ((end - start) * index) / records;
    yield { data: recordData(index, bytes), key: `key-${index % keys}`, timestamp };
  }
}
