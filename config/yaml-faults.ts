/** What is wrong with a YAML text, in our own words: the parser's messages quote it, secrets included. */
import { type Document, type ErrorCode, isMap, isScalar, type Node, visit, type YAMLMap } from 'yaml';

export interface Fault {
  offset: number;
  problem: string;
}

export const MAX_ALIASES = 100;

const QUOTE_IT = 'put the value in straight quotes';
const ALIGN = 'line up the keys of one level with spaces, and write each as "key: value"';

const SYNTAX: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'a tab indents this line; indent with spaces',
  BAD_INDENT: `wrong indentation, or a bracket left open; ${ALIGN}`,
  BLOCK_AS_IMPLICIT_KEY: `a second key starts inside this value; ${ALIGN}; if the value holds ": ", quote it`,
  MULTILINE_IMPLICIT_KEY: `a colon, or the space after it, is missing; ${ALIGN}`,
  MISSING_CHAR: 'a closing quote or bracket, a comma, a colon or a space is missing; add it',
  MULTIPLE_DOCS: 'a second document starts here; remove the "---"',
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape; use single quotes',
  BAD_SCALAR_START: `a value starts with a character that YAML reserves; ${QUOTE_IT}`,
  TAG_RESOLVE_FAILED: `"!" starts a tag, and ODIN has none; ${QUOTE_IT}`,
  NON_STRING_KEY: `a key must be plain text; if this is a value, ${QUOTE_IT}`,
};

const start = (node: Node): number => node.range?.[0] ?? 0;

function* keyFaults(map: YAMLMap, text: string): Generator<Fault> {
  const seen = new Set<unknown>();
  for (const { key, value } of map.items) {
    if (!isScalar(key)) continue;
    const offset = start(key);
    if (map.flow && value === null) {
      const splitsNumber = /^\d,\d$/.test(text.slice(offset - 2, offset + 1));
      const problem = splitsNumber
        ? 'inside { }, a comma ends a number; write decimals with a point, and no thousands separator'
        : 'an entry inside { } has no value; put a space after each colon, and quote a value that holds a comma';
      yield { offset, problem };
    } else if (seen.has(key.value)) {
      yield { offset, problem: `the key "${key.source}" is given twice; keep one` };
    } else if (key.value === '__proto__') {
      yield { offset, problem: 'the key "__proto__" is reserved; rename it' };
    }
    seen.add(key.value);
  }
}

/** Things that YAML allows, but that do not mean what their writer meant. */
function misreadings(document: Document, text: string): Fault[] {
  const faults: Fault[] = [];
  let aliases = 0;
  visit(document, {
    Collection(_, node) {
      if (isMap(node)) for (const fault of keyFaults(node, text)) faults.push(fault);
    },
    Scalar(_, node) {
      if (node.type !== 'PLAIN') return;
      const source = node.source ?? '';
      if (/^[‘’‚“”„«»]/.test(source)) {
        faults.push({ offset: start(node), problem: 'typographic quotes; retype them as straight ones (")' });
      } else if (text.slice(start(node), node.range?.[1]).includes('\n')) {
        faults.push({ offset: start(node), problem: `this value runs on into the next line; ${ALIGN}` });
      }
    },
    Alias(_, node, ancestors) {
      const offset = start(node);
      if (++aliases > MAX_ALIASES) {
        faults.push({ offset, problem: `over the limit of ${MAX_ALIASES} aliases; write the values out` });
        return visit.BREAK;
      }
      const target = node.resolve(document);
      if (!target || ancestors.includes(target)) {
        faults.push({
          offset,
          problem: `"*" starts an alias, but no finished anchor matches it; ${QUOTE_IT}`,
        });
      }
      return undefined;
    },
  });
  return faults;
}

export function firstFault(document: Document, text: string): Fault | undefined {
  const errors = [...document.errors, ...document.warnings];
  const error = errors.find(({ code }) => code === 'TAB_AS_INDENT') ?? errors[0];
  if (!error) return misreadings(document, text).sort((a, b) => a.offset - b.offset)[0];
  return { offset: error.pos[0], problem: SYNTAX[error.code] ?? `not valid YAML; ${ALIGN}, or ${QUOTE_IT}` };
}
