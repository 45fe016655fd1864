import { readdirSync, readFileSync } from 'node:fs';
import { inProject, readJson } from './root.js';

/** The licence and notice files of every package that has code in the bundle. */
export function noticesFor(metafile) {
  const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) =>
    Object.keys(inputs).filter((path) => inputs[path].bytesInOutput > 0),
  );
  const folders = new Set(bundled.map((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0]).filter(Boolean));
  const packages = [...folders].map(describePackage).sort((a, b) => (a.title < b.title ? -1 : 1));
  // Most of the AWS packages share one text.
  const titlesByText = new Map();
  for (const { title, text } of packages) titlesByText.set(text, new Set(titlesByText.get(text)).add(title));
  const blocks = [...titlesByText].map(([text, titles]) => `${[...titles].join('\n')}\n\n${text}`);
  return `${['shardcat includes code from these packages.', ...blocks].join(`\n\n${'='.repeat(80)}\n\n`)}\n`;
}

function describePackage(folder) {
  const { name, version, license, author } = readJson(folder, 'package.json');
  const files = readdirSync(inProject(folder)).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  if (!license && files.length === 0) throw new Error(`${name} states no licence, so it cannot be bundled`);
  const texts = files.map((file) => readFileSync(inProject(folder, file), 'utf8').trim());
  return {
    title: `${name} ${version}${license ? ` (${license})` : ''}`,
    text:
      texts.join('\n\n') || `By ${author?.name ?? author ?? 'its authors'}, under https://spdx.org/licenses/${license}`,
  };
}
