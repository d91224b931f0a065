import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { destination, type Logger, levels, pino } from 'pino';
import { messageOf, Refusal } from '../../input/refusal.js';

import { harmless } from '../../input/text.js';

/** JSON lines on standard error. `ODIN_LOG_LEVEL` overrides the command's own level. */
export function createLog(fallback: string = 'info'): Logger {
  const level = process.env.ODIN_LOG_LEVEL || fallback;
  const known = [...Object.keys(levels.values), 'silent'];
  if (!known.includes(level)) throw new Refusal(`ODIN_LOG_LEVEL must be one of ${known.join(', ')}`);
  // A terminal that has gone, or a full disk, must not end the process. Unwritten lines wait, up to a limit.
  const stderr = destination({ fd: 2, sync: true, maxLength: 1 << 18 }).on('error', () => {});
  return pino(
    {
      level,
      base: null,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: (line) => `${harmless(line.trimEnd())}\n` },
    },
    stderr,
  );
}

/** As it exits, Node restores each terminal's modes, and dumps core, keys and all, if that terminal has gone. */
function outliveTerminal(): void {
  const terminals = [0, 1, 2].filter((fd) => isatty(fd));
  process.once('exit', () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd);
  });
}

/** Aborts on Ctrl-C, SIGTERM or SIGHUP, or with `also`. A second Ctrl-C or SIGTERM ends the process at once. */
export function interruption(also?: AbortSignal): AbortSignal {
  const controller = new AbortController();
  outliveTerminal();
  also?.addEventListener('abort', () => controller.abort());
  let requests = 0;
  // A terminal that closes sends this more than once, and nobody is being impatient.
  process.on('SIGHUP', () => controller.abort());
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      if (++requests > 1) process.exit(130);
      controller.abort();
    });
  }
  return controller.signal;
}

/** Aborts on an error that nothing caught, which would otherwise end the process with no shutdown. */
export function uncaughtError(log: Logger): AbortSignal {
  const controller = new AbortController();
  function onError(error: unknown): void {
    log.error(
      { stack: error instanceof Error ? error.stack : undefined },
      `uncaught error: ${messageOf(error)}`,
    );
    controller.abort(new Refusal(`stopped after an uncaught error: ${messageOf(error)}`));
  }
  process.on('uncaughtException', onError).on('unhandledRejection', onError);
  return controller.signal;
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
