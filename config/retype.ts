import { parseNumber } from '../input/number.js';
import type { Issue } from './issues.js';

const TRUE = /^(true|yes|on|1)$/i;
const FALSE = /^(false|no|off|0)$/i;

function asNumber(text: string): number | undefined {
  return /^0x[0-9a-f]+$/i.test(text) ? Number(text) : parseNumber(text);
}

function asBoolean(text: string): boolean | undefined {
  if (TRUE.test(text)) return true;
  return FALSE.test(text) ? false : undefined;
}

/**
 * The value in the type that the schema asked for, where that has one meaning: "−3,5" for a number,
 * `yes` for a boolean, 007 for a name, a section with nothing under it. Otherwise undefined.
 */
export function retype(issue: Issue, given: unknown, typed: string | undefined): unknown {
  if (given === null && issue.code === 'invalid_type') {
    if (issue.expected === 'array') return [];
    return issue.expected === 'object' || issue.expected === 'record' ? {} : undefined;
  }
  if (given === undefined || typeof given === 'object') return undefined;
  const text = typeof given === 'string' ? given.trim() : (typed ?? String(given));
  if (issue.code === 'invalid_value') {
    return issue.values.find((value) => String(value).toLowerCase() === text.toLowerCase());
  }
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.expected === 'number') return asNumber(text);
  if (issue.expected === 'boolean') return asBoolean(text);
  return issue.expected === 'string' ? text : undefined;
}
