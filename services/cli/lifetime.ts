import { destination, type Logger, levels, pino } from 'pino';
import { Refusal } from '../../input/refusal.js';

/** JSON lines on standard error. `ODIN_LOG_LEVEL` overrides the command's own level. */
export function createLog(fallback: string = 'info'): Logger {
  const level = process.env.ODIN_LOG_LEVEL || fallback;
  const known = [...Object.keys(levels.values), 'silent'];
  if (!known.includes(level)) throw new Refusal(`ODIN_LOG_LEVEL must be one of ${known.join(', ')}`);
  return pino(
    { level, base: null, formatters: { level: (label) => ({ level: label }) } },
    destination({ fd: 2, sync: true }),
  );
}

/** Aborts on Ctrl-C or SIGTERM. A second signal ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      if (controller.signal.aborted) process.exit(130);
      controller.abort();
    });
  }
  return controller.signal;
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
