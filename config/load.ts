import type { z } from 'zod';
import { Refusal } from '../input/refusal.js';
import { type ConfigDocument, readDocument } from './document.js';
import { cutTexts, doubtfulNumbers, type Trial } from './doubts.js';
import {
  type Environment,
  environmentNames,
  type Override,
  readOverrides,
  variableFor,
} from './environment.js';
import { defaultMessage, explain, flatten, type Issue, type Problem } from './issues.js';
import { retype } from './retype.js';
import { childOf } from './schema-walk.js';

export { environmentNames };

export interface Loaded<T> {
  value: T;
  /** "file:line" of a key, or the variable that overrode it. */
  where(path: PropertyKey[]): string;
  /** What is valid but may not be what was meant. Each names its place, for `odin check` and the log. */
  warnings?: string[] | undefined;
}

export interface LoadedFile<T> extends Loaded<T> {
  /** Whether the file or a variable gives that key, as against a default. */
  isSet(path: PropertyKey[]): boolean;
}

/** Retyping one value can bring the next to light, as deep as a schema's pipes and unions go. */
const MAX_PASSES = 5;

/** Makes missing sections on the way. Leaves alone one that is no section, for the schema to refuse. */
function put(content: unknown, [key, ...rest]: PropertyKey[], value: unknown): void {
  if (key === undefined || typeof content !== 'object' || content === null) return;
  Reflect.set(content, key, rest.length === 0 ? value : (childOf(content, key) ?? {}));
  put(childOf(content, key), rest, value);
}

function retypeAll(issues: Issue[], { content, typed }: ConfigDocument): boolean {
  const changes = issues.flatMap((issue) => {
    const given = issue.path.reduce(childOf, content);
    const value = retype(issue, given, typeof given === 'string' ? given : typed(issue.path));
    return value === undefined || value === given ? [] : { path: issue.path, value };
  });
  for (const { path, value } of changes) put(content, path, value);
  return changes.length > 0;
}

function keyName(path: PropertyKey[]): string {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${printable(String(key))}`));
  return steps.join('').replace(/^\./, '');
}

/** A key that lacks the space after its colon has swallowed its value. */
const printable = (key: string): string => key.replace(/([:=\n]).*/s, '$1…').slice(0, 64);

/** Reads a YAML file, lays `ODIN_*` variables over it, and checks the result against the schema. */
export function loadConfig<S extends z.ZodType>(
  file: string | undefined,
  schema: S,
  env: Environment = {},
): LoadedFile<z.output<S>> {
  const document = readDocument(file);
  const overrides = readOverrides(schema, env);
  for (const { path, value } of overrides) put(document.content, path, value);
  const overrideAt = (path: PropertyKey[]): Override | undefined =>
    overrides.find((override) => override.path.every((key, depth) => key === path[depth]));
  const where = (path: PropertyKey[]): string => overrideAt(path)?.variable ?? document.where(path);
  const isSet = (path: PropertyKey[]): boolean => path.reduce(childOf, document.content) !== undefined;
  const typed = (path: PropertyKey[]): string | undefined =>
    overrideAt(path)?.value.toString() ?? document.typed(path);
  const said = ({ path, text }: Problem): string => `${where(path)}: ${keyName(path) || 'the file'}: ${text}`;
  const trial: Trial = (changes) => {
    const content = structuredClone(document.content);
    for (const [path, value] of changes) put(content, path, value);
    return schema.safeParse(content).data;
  };

  for (let pass = 1; ; pass++) {
    const result = schema.safeParse(document.content, { error: defaultMessage });
    const issues = flatten(result.error?.issues ?? []);
    if (pass < MAX_PASSES && retypeAll(issues, document)) continue;
    const numbers = doubtfulNumbers(document.content, typed, trial).map(said);
    if (result.success) {
      const texts = cutTexts(document, trial).filter(({ path }) => !overrideAt(path));
      return { value: result.data, where, isSet, warnings: [...numbers, ...texts.map(said)] };
    }

    // A misspelt key also leaves the right one missing, and is the better thing to report.
    const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as Issue);
    const problem = explain(issue, schema, document.content);
    const variable = variableFor(problem.path);
    const cure = problem.isMissing && environmentNames(schema).has(variable) ? `, or set ${variable}` : '';
    // Here a doubt is the likely cause: read as thousands, the file would load.
    throw new Refusal([`${said(problem)}${cure}`, ...numbers.slice(0, 1)].join('. '));
  }
}
