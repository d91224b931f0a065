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
  /** Whether what follows an unquoted value, as in "Room #2", could have been meant as part of it. */
  runsIntoComment(path: PropertyKey[]): boolean;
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

/** A value, and where its key starts. */
interface Place {
  node: unknown;
  offset: number;
  inner: Map<string, Place>;
}

function placeOf(document: Document, given: unknown, marker: unknown = given): Place {
  const node = isAlias(given) ? given.resolve(document) : given;
  const inner = new Map<string, Place>();
  if (isSeq(node))
    for (const [index, item] of node.items.entries()) inner.set(String(index), placeOf(document, item));
  for (const { key, value } of isMap(node) ? node.items : []) {
    const name = isScalar(key) ? String(key.source) : '';
    const place = placeOf(document, value, key);
    if (name !== '<<') inner.set(name, place);
    else {
      const merged = isSeq(place.node) ? [...place.inner.values()] : [place];
      for (const entry of merged.flatMap((group) => [...group.inner]))
        if (!inner.has(entry[0])) inner.set(...entry);
    }
  }
  return { node, offset: (isNode(marker) && marker.range?.[0]) || 0, inner };
}

/** For a key that is absent, no value, and the offset of the nearest key above. */
function locate(place: Place, [step, ...rest]: PropertyKey[]): Omit<Place, 'inner'> {
  if (step === undefined) return place;
  const next = place.inner.get(String(step));
  return next ? locate(next, rest) : { node: undefined, offset: place.offset };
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
  // This refuses aliases that expand without bound, so it comes first.
  const content = unshared(document.toJS({ maxAliasCount: 2 * MAX_ALIASES })) ?? {};
  const top = placeOf(document, document.contents);
  return {
    content,
    where: (path) => at(locate(top, path).offset),
    typed(path) {
      const { node } = locate(top, path);
      return isScalar(node) ? node.source : undefined;
    },
    runsIntoComment(path) {
      const { node } = locate(top, path);
      return isScalar(node) && node.type === 'PLAIN' && /^[ \t]+#[^\s#]/.test(text.slice(node.range?.[1]));
    },
  };
}

export function readDocument(file: string | undefined): ConfigDocument {
  if (file === undefined)
    return { content: {}, where: () => 'settings', typed: () => undefined, runsIntoComment: () => false };
  const text = plainPunctuation(readSmallFile(file));
  try {
    return parse(file, text);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(`${file}: its aliases, merges or nesting cannot be expanded; write the values out`);
  }
}
