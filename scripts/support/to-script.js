import { parse } from 'acorn';
import { fullAncestor } from 'acorn-walk';

/**
 * Turns one of esbuild's ES module chunks into the function that src/launcher.ts calls. It relies on the shape of
 * esbuild's output: no re-exports, no cycles between chunks, and no inner name that hides a top-level one.
 */
export function toScript(source) {
  const program = parse(source, { ecmaVersion: 'latest', sourceType: 'module' });
  const statements = (type) => program.body.filter((node) => node.type === type);
  const imports = statements('ImportDeclaration');
  const exports = statements('ExportNamedDeclaration');
  const exported = exports.flatMap(({ specifiers }) => specifiers);
  const edits = [...imports, ...exports].map(({ start, end }) => [start, end, '']);

  const results = exported.map(({ local, exported }) => `${exported.raw ?? exported.name}: ${local.name}`);
  for (const { start, declaration } of statements('ExportDefaultDeclaration')) {
    edits.push([start, declaration.start, 'const __default = ']);
    results.push('default: __default');
  }

  fullAncestor(program, (node, _, ancestors) => {
    if (node.type === 'ImportExpression') edits.push([node.start, node.start + 'import'.length, '__import']);
    if (node.type === 'MetaProperty' && node.meta.name === 'import') edits.push([node.start, node.end, '__meta']);
    refuseLiveBinding(node, ancestors, exported);
  });

  const head = `(async function (require, __import, __meta) { 'use strict'; ${imports.map(importStatement).join(' ')}`;
  return `${head}\n${applyEdits(source, edits).trim()}\nreturn { ${results.join(', ')} };\n})\n`;
}

function importStatement({ source, specifiers }) {
  const module = source.value.startsWith('./') ? `await __import(${source.raw})` : `require(${source.raw})`;
  if (specifiers.length === 0) return `${module};`;
  // Only Node's own modules are imported whole or by default, and `require` gives both.
  const isWhole = ({ imported }) => !imported || imported.name === 'default';
  const named = specifiers
    .filter((item) => !isWhole(item))
    .map(({ imported, local }) => `${imported.name}: ${local.name}`);
  const targets = specifiers.filter(isWhole).map(({ local }) => local.name);
  if (named.length > 0) targets.push(`{ ${named.join(', ')} }`);
  return targets.map((target) => `const ${target} = ${module};`).join(' ');
}

/** Exports are copied once, when the chunk has run, so another chunk would miss a later assignment. */
function refuseLiveBinding(node, ancestors, exported) {
  const target = { AssignmentExpression: node.left, UpdateExpression: node.argument }[node.type];
  if (target?.type !== 'Identifier' || !exported.some(({ local }) => local.name === target.name)) return;
  if (!ancestors.some(({ type }) => type.includes('Function'))) return;
  throw new Error(`${target.name} is shared between chunks and assigned in a function. Export a holder or a getter.`);
}

function applyEdits(source, edits) {
  let result = '';
  let position = 0;
  for (const [start, end, text] of edits.toSorted((a, b) => a[0] - b[0])) {
    result += source.slice(position, start) + text;
    position = end;
  }
  return result + source.slice(position);
}
