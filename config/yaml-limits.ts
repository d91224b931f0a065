/** A YAML text's tree can take a thousand times the text's memory, so its size is checked before it is built. */
import { CST, Lexer, Parser } from 'yaml';
import type { Fault } from './yaml-faults.js';

const MAX_DEPTH = 32;

/** Keys, values, comments and punctuation marks. The largest network, with every link listed, has about 70,000. */
const MAX_PIECES = 100_000;

const TOO_DEEP = `nested over the limit of ${MAX_DEPTH} levels; check the brackets and the indentation`;
const TOO_MANY = `over the limit of ${MAX_PIECES} keys, values and marks; check that it is the right file`;

export function limitFault(text: string): Fault | undefined {
  // Fed by hand, the library's parser shows the lists and groups that are open, however they are written.
  const parser = new Parser();
  let pieces = 0;
  for (const lexeme of new Lexer().lex(text)) {
    const { offset } = parser;
    Array.from(parser.next(lexeme));
    if (parser.stack.filter(CST.isCollection).length > MAX_DEPTH) return { offset, problem: TOO_DEEP };
    // Each escape counts, since each can become an error of its own.
    if (lexeme !== CST.SCALAR && lexeme.trim()) pieces += lexeme.split('\\').length;
    if (pieces > MAX_PIECES) return { offset, problem: TOO_MANY };
  }
  return undefined;
}
