import { messageOf, Refusal } from './refusal.js';

const CURES: Record<string, string> = {
  ENOENT: 'there is no such file; check the path',
  ENOTDIR: 'there is no such file; check the path',
  EACCES: 'permission denied; let this user read it',
  EISDIR: 'it is a folder; name a file in it',
};

/** The refusal for whatever was thrown while a user's file was read. */
export function unreadable(file: string, error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const code = error instanceof Error && 'code' in error ? String(error.code) : '';
  return new Refusal(`cannot read ${file}: ${CURES[code] ?? messageOf(error)}`);
}
