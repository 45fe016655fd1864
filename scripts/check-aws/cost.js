/** Dollars in us-east-1, for a provisioned stream. */
const SHARD_HOUR = 0.015;
const CONSUMER_SHARD_HOUR = 0.015;

/** Two at the start, two from the split and one from the merge. */
const SHARDS_EVER = 5;
/** Under 10,000 records at $0.014 a million, and under 10 MB of fan-out at $0.013 a GB, rounded up. */
const TRAFFIC = 0.01;

const total = SHARDS_EVER * (SHARD_HOUR + CONSUMER_SHARD_HOUR) + TRAFFIC;

export const COST = `On AWS it should cost at most about $${total.toFixed(2)}: a whole hour for each of ${SHARDS_EVER} shards at $${SHARD_HOUR},
the same for one consumer on each at $${CONSUMER_SHARD_HOUR}, and under a cent of traffic. These are commonly
quoted prices for us-east-1, not checked against a bill; other regions differ.
Today's are at https://aws.amazon.com/kinesis/data-streams/pricing/`;
