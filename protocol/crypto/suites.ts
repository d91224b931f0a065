import type { Suite, SuiteName } from './suite.js';

/** Loads only the arithmetic that is asked for. Where WebAssembly will not run, `afgh` runs on noble. */
export async function loadSuite(name: SuiteName): Promise<Suite> {
  if (name === 'p256') return (await import('./p256.js')).p256;
  const { afgh } = await import('./afgh.js');
  try {
    return afgh(await (await import('./bls-mcl.js')).mclBls());
  } catch {
    return afgh((await import('./bls-noble.js')).nobleBls);
  }
}
