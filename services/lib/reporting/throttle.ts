const QUIET_MS = 60_000;
const MOST_SUBJECTS = 64;

/** Says yes once a minute for each subject, and for a bounded number of subjects. It keeps floods out of the log. */
export function throttle(): (subject: string) => boolean {
  const seen = new Set<string>();
  let since = performance.now();
  return (subject) => {
    if (performance.now() - since > QUIET_MS) {
      seen.clear();
      since = performance.now();
    }
    if (seen.has(subject) || seen.size >= MOST_SUBJECTS) return false;
    seen.add(subject);
    return true;
  };
}
