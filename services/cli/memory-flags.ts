// An agent idles for months on a small board, so V8 should spare memory before time.
// Loaded ahead of the agent's libraries, and only by the command: an embedding program keeps its own flags.
import { setFlagsFromString } from 'node:v8';

for (const flag of ['--optimize-for-size', '--semi-space-growth-factor=1', '--expose-gc'])
  setFlagsFromString(flag);
