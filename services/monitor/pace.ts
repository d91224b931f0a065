interface Pacer {
  ask(): void;
  stop(): void;
}

/** Runs `work` a little after it is asked for, once for all who asked meanwhile. */
export function pace(work: () => void, delay: () => number): Pacer {
  let timer: NodeJS.Timeout | undefined;
  let isStopped = false;
  return {
    ask() {
      if (isStopped) return;
      timer ??= setTimeout(() => {
        timer = undefined;
        work();
      }, delay());
    },
    stop() {
      isStopped = true;
      clearTimeout(timer);
    },
  };
}
