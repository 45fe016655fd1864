import { COMMAND_NAMES } from '../catalog.ts';
import { manName, renderMan } from './man.ts';
import { pageOf } from './page.ts';
import { renderReference } from './reference.ts';

/** The generated documents, by their path in the project. */
export async function generatedFiles(): Promise<Record<string, string>> {
  const families = COMMAND_NAMES.map((name) => name.split(' ')[0] as string);
  const pages = await Promise.all([...new Set(['', ...COMMAND_NAMES, ...families])].map(pageOf));
  return {
    ...Object.fromEntries(pages.map((page) => [`man/${manName(page.title)}.1`, renderMan(page)])),
    'docs/reference.md': renderReference(await pageOf(''), await Promise.all(COMMAND_NAMES.map(pageOf))),
  };
}
