import type { Column } from '../cli/table.ts';
import type { Shard } from '../core/kinesis/api.ts';
import { HASH_SPACE } from '../core/kinesis/hash.ts';

/** A shard's part of the hash space, from 0 to 1. */
function shareOf({ startHash, endHash }: Shard): number {
  return Number(endHash - startHash + 1n) / Number(HASH_SPACE);
}

function formatShare(shard: Shard): string {
  const percent = shareOf(shard) * 100;
  return percent < 0.001 ? '<0.001%' : `${Number(percent.toPrecision(3))}%`;
}

/** Hash keys are strings, as JSON numbers would round them. */
export function shardJson(shard: Shard): object {
  const { id, open, parents, startHash, endHash } = shard;
  return { shard: id, open, parents, startHash: String(startHash), endHash: String(endHash), share: shareOf(shard) };
}

/** A row with a `label` shows that in place of its id. */
export function shardColumns(withState: boolean): Column<Shard & { readonly label?: string }>[] {
  const state: Column<Shard> = { heading: 'STATE', cell: ({ open }) => (open ? 'open' : 'closed') };
  return [
    { heading: 'SHARD', cell: ({ id, label }) => label ?? id },
    ...(withState ? [state] : []),
    { heading: 'SHARE', cell: formatShare, numeric: true },
    { heading: 'PARENTS', cell: ({ parents }) => parents.join(', ') || '-' },
  ];
}

/** The shards in the order of a tree, labelled with its branches. A merged shard has its subtree under one parent. */
export function lineage(shards: readonly Shard[]): (Shard & { readonly label: string })[] {
  const children = new Map(shards.map(({ id }): [string, Shard[]] => [id, []]));
  for (const shard of shards) for (const parent of shard.parents) children.get(parent)?.push(shard);

  const rows: (Shard & { label: string })[] = [];
  const drawn = new Set<string>();
  const draw = (shard: Shard, branch: string, indent: string): void => {
    const again = drawn.has(shard.id);
    rows.push({ ...shard, label: `${branch}${shard.id}${again ? ' (see above)' : ''}` });
    if (again) return;
    drawn.add(shard.id);
    children.get(shard.id)?.forEach((child, index, siblings) => {
      const last = index === siblings.length - 1;
      draw(child, indent + (last ? '└─ ' : '├─ '), indent + (last ? '   ' : '│  '));
    });
  };
  for (const shard of shards) if (!shard.parents.some((parent) => children.has(parent))) draw(shard, '', '');
  return rows;
}
