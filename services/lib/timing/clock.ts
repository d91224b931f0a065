/** Milliseconds. The same in every thread, and untouched by changes to the wall clock. */
export function monotonic(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}
