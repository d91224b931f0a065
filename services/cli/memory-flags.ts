// An agent idles for months on a small board, and on `afgh` gossip it takes these to stay under 100 MB.
// They govern only V8's heap. Loaded ahead of the agent's libraries, and only by the command:
// an embedding program keeps its own flags.
import { setFlagsFromString } from 'node:v8';

// For all its name, this is the collector's: it grows the old generation slowly, and compacts it.
setFlagsFromString('--optimize-for-size');
// The young generation keeps its first size.
setFlagsFromString('--semi-space-growth-factor=1');
// For the node's thread, after it has loaded a suite.
setFlagsFromString('--expose-gc');
