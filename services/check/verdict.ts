import { messageOf } from '../../input/refusal.js';

/** One line of `odin check`. Anything but `ok` names its place, cause and cure. */
export interface Verdict {
  status: 'ok' | 'warning' | 'problem';
  message: string;
}

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const warning = (message: string): Verdict => ({ status: 'warning', message });

export function problem(cause: unknown, place?: string): Verdict {
  return {
    status: 'problem',
    message: `${place ? `${place}: ` : ''}${messageOf(cause).replaceAll('\n', '; ')}`,
  };
}
