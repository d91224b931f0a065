import { Refusal } from '../input/refusal.js';
import { readSmallFile } from './file.js';
import { inputsOf, type Schema } from './schema-walk.js';

export type Environment = Record<string, string | undefined>;

export interface Override {
  variable: string;
  path: string[];
  value: string | string[];
}

interface Setting {
  path: string[];
  takesScalar: boolean;
  takesList: boolean;
}

const SCALARS = new Set<string>(['string', 'number', 'boolean', 'enum', 'literal', 'template_literal']);

const takesScalar = (schema: Schema): boolean => inputsOf(schema).some(({ type }) => SCALARS.has(type));

function* settingsOf(schema: Schema, path: string[]): Generator<Setting> {
  const inputs = inputsOf(schema);
  const takesList = inputs.some((input) => input.type === 'array' && takesScalar(input.element));
  if (takesList || takesScalar(schema)) yield { path, takesScalar: takesScalar(schema), takesList };
  for (const input of inputs) {
    if (input.type !== 'object') continue;
    for (const [key, child] of Object.entries(input.shape)) yield* settingsOf(child, [...path, key]);
  }
}

export function variableFor(path: PropertyKey[]): string {
  const words = path.map((key) => String(key).replace(/([a-z0-9])([A-Z])/g, '$1_$2'));
  return ['ODIN', ...words].join('_').replaceAll('-', '_').toUpperCase();
}

/** Each variable that overrides a key of the schema, with that key's path. `_FILE` forms are not listed. */
export function environmentNames(schema: Schema): Map<string, string[]> {
  return new Map([...settingsOf(schema, [])].map(({ path }) => [variableFor(path), path]));
}

function shaped(text: string, { takesScalar, takesList }: Setting): string | string[] {
  if (!takesList || (takesScalar && !/[,\n]/.test(text))) return text;
  return text.split(/[,\n]/).flatMap((item) => item.trim() || []);
}

export function readOverrides(schema: Schema, env: Environment): Override[] {
  const names = environmentNames(schema);
  return [...settingsOf(schema, [])].flatMap((setting) => {
    const name = variableFor(setting.path);
    const fileName = `${name}_FILE`;
    // Beside a key `ca`, a key `caFile` keeps its own variable.
    const file = names.has(fileName) ? undefined : env[fileName];
    if (file && env[name]) throw new Refusal(`${name} and ${fileName} are both set: unset one`);
    // The path stays out of messages, in case the secret itself was put there.
    const text = file ? readSmallFile(file, `the file named by ${fileName}`).trim() : env[name];
    if (file && !text) throw new Refusal(`the file named by ${fileName} is empty: put the value in it`);
    return text ? { variable: file ? fileName : name, path: setting.path, value: shaped(text, setting) } : [];
  });
}
