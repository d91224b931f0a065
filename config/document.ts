import { type Document, isAlias, isMap, isNode, isScalar, isSeq, parseDocument } from 'yaml';
import { Refusal } from '../input/refusal.js';
import { isCodeFence } from '../input/text.js';
import { readSmallFile } from './file.js';
import { type Fault, firstFault, MAX_ALIASES } from './yaml-faults.js';
import { limitFault } from './yaml-limits.js';

export interface ConfigDocument {
  /** A tree of plain values, none shared, that the caller may change. */
  content: unknown;
  /** "file:line" of the key, or of the nearest key above it that exists. */
  where(path: PropertyKey[]): string;
  /** A scalar as it was typed: "007" for what YAML reads as 7. */
  typed(path: PropertyKey[]): string | undefined;
}

const QUOTED_OR_SPACES = /(?<=^|[\s[{,])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\p{Zs}\u200b\u2060]+/gmu;

/** Undoes what word processors and web pages do to YAML's own spaces and dashes. Values keep theirs. */
function plainPunctuation(text: string): string {
  return text
    .replace(/^`.*/gm, (line) => (isCodeFence(line) ? '' : line))
    .replace(QUOTED_OR_SPACES, (found: string, at: number) => {
      const isInsideValue = /^[^\n:,[{–—•-][^\n:#,\]}]$/.test(
        text.charAt(at - 1) + text.charAt(at + found.length),
      );
      if (/^["']/.test(found) || isInsideValue) return found;
      return found.replace(/\p{Cf}/gu, '').replace(/\p{Zs}/gu, ' ');
    })
    .replace(/^( *)[–—−•](?= )/gm, '$1-');
}

function locate(document: Document, path: PropertyKey[]): { node: unknown; offset: number } {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && key.value === String(step))
      : undefined;
    const child = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const marker = pair?.key ?? child;
    if (isNode(marker)) offset = marker.range?.[0] ?? offset;
    node = isAlias(child) ? child.resolve(document) : child;
  }
  return { node, offset };
}

function unshared(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unshared);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, unshared(child)]));
}

function parse(file: string, text: string): ConfigDocument {
  const at = (offset: number): string => `${file}:${text.slice(0, offset).split('\n').length}`;
  function refuse(fault: Fault | undefined): void {
    if (fault) throw new Refusal(`${at(fault.offset)}: ${fault.problem}`);
  }
  refuse(limitFault(text));
  const document = parseDocument(text, {
    schema: 'core',
    merge: true,
    stringKeys: true,
    uniqueKeys: false,
    resolveKnownTags: false,
    prettyErrors: false,
  });
  refuse(firstFault(document, text));
  return {
    content: unshared(document.toJS({ maxAliasCount: 2 * MAX_ALIASES })) ?? {},
    where: (path) => at(locate(document, path).offset),
    typed(path) {
      const { node } = locate(document, path);
      return isScalar(node) ? node.source : undefined;
    },
  };
}

export function readDocument(file: string | undefined): ConfigDocument {
  if (file === undefined) return { content: {}, where: () => 'settings', typed: () => undefined };
  const text = plainPunctuation(readSmallFile(file));
  try {
    return parse(file, text);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(`${file}: its aliases, merges or nesting cannot be expanded; write the values out`);
  }
}
