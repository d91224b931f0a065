/**
 * Input that ODIN will not take. The message names the cause and, where there is one, the cure.
 * It is shown to the user as it stands, so it never holds a reading, a mask or a key.
 */
export class Refusal extends Error {
  override readonly name = 'Refusal';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
