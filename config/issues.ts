/** Turns zod's issues into words. A given value is never repeated: it may be a secret or a threshold. */
import type { z } from 'zod';
import { meantBy } from '../input/hint.js';
import { firstFew } from '../input/text.js';
import { childOf, keysAt, type Schema } from './schema-walk.js';

export type Issue = z.core.$ZodIssue;

const MAX_LISTED = 30;

const KINDS: Record<string, string> = {
  number: 'a number such as 2500 or 0.5, with no unit and no thousands separator',
  int: 'a whole number',
  boolean: 'true or false',
  string: 'text; put it in straight quotes',
  array: 'a list; write [a, b], or start each entry on a line of its own with "- "',
  object: 'a group of "key: value" lines, each with a space after its colon',
};

/** The words for issues to which the schema gives none of its own. */
export function defaultMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') {
    return `must be ${KINDS[issue.expected === 'record' ? 'object' : issue.expected] ?? issue.expected}`;
  }
  if (issue.code === 'too_small' && issue.origin === 'number') {
    return `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`;
  }
  if (issue.code === 'too_big' && issue.origin === 'number') {
    return `must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}`;
  }
  return issue.code === 'too_small' && issue.minimum === 1 ? 'must not be empty' : undefined;
}

/** In place of a union's issue, those of the branches that got furthest. */
export function flatten(issues: Issue[], prefix: PropertyKey[] = []): Issue[] {
  return issues.flatMap((issue) => {
    const path = [...prefix, ...issue.path];
    if (issue.code !== 'invalid_union' || issue.errors.length === 0) return { ...issue, path };
    const isOtherKind = (inner: Issue): boolean =>
      (inner.code === 'invalid_type' || inner.code === 'invalid_value') && inner.path.length === 0;
    const [nearest] = issue.errors
      .filter((branch) => !branch.some(isOtherKind))
      .sort((a, b) => a.length - b.length);
    return flatten(nearest ?? issue.errors.flat(), path);
  });
}

const oneOf = (known: string[]): string => `use one of ${firstFew(known, MAX_LISTED)}`;

function suggestion(key: string, known: string[]): string {
  if (known.length === 0) return 'remove it';
  // A key that lacks the space after its colon has swallowed its value.
  const meant = meantBy(key.replace(/[:=].*/s, ''), known);
  return meant ? `did you mean "${meant}"?` : oneOf(known);
}

function choicesOf(issue: Issue): string[] | undefined {
  if (issue.code === 'invalid_value') return issue.values.map(String);
  return issue.code === 'invalid_union' && 'options' in issue ? issue.options?.map(String) : undefined;
}

export interface Problem {
  path: PropertyKey[];
  text: string;
  isMissing?: boolean;
}

export function explain(issue: Issue, schema: Schema, content: unknown): Problem {
  const { path } = issue;
  if (issue.code === 'unrecognized_keys') {
    const [key = ''] = issue.keys;
    const known = [...new Set(keysAt(schema, content, path))];
    return { path: [...path, key], text: `unknown key; ${suggestion(key, known)}` };
  }
  if (issue.code === 'invalid_key') return { path, text: issue.issues[0]?.message ?? issue.message };
  if (issue.code === 'custom') return { path, text: issue.message };
  const given = path.reduce(childOf, content);
  const choices = choicesOf(issue);
  if (given === undefined) {
    return {
      path,
      isMissing: true,
      text: `missing${choices ? ` (one of ${choices.join(', ')})` : ''}; add it`,
    };
  }
  if (given === null)
    return { path, text: 'has no value; give one (in quotes if it starts with "#"), or remove it' };
  return { path, text: choices ? `unknown value; ${oneOf(choices)}` : issue.message };
}
