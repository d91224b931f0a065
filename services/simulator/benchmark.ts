import { z } from 'zod';
import { readSmallFile } from '../../config/file.js';
import { Refusal } from '../../input/refusal.js';
import type { SuiteName } from '../../protocol/crypto/suite.js';

/** One node's milliseconds of cryptography. */
export interface GossipCosts {
  update: number;
  decision: number;
}

/** One node's milliseconds. */
export interface CommitteeCosts {
  /** Sent or received, with its seal, MQTT and TLS. */
  message: number;
  mask: number;
  /** For a thousand, with one other seat. */
  triples: number;
}

export type Costs = GossipCosts | CommitteeCosts;

const CURE = 'save the output of "npm run bench -- --json" as it comes';

const figureSchema = z.object({
  name: z.string(),
  value: z.unknown().optional(),
  unit: z.unknown().optional(),
});
const timeSchema = z.object({ value: z.number().positive().max(60_000), unit: z.literal('ms') });

function* figuresIn(file: string): Generator<z.output<typeof figureSchema> & { where: string }> {
  for (const [index, line] of readSmallFile(file).split('\n').entries()) {
    // npm prints a banner first.
    if (!line.trimStart().startsWith('{')) continue;
    const where = `${file}:${index + 1}`;
    try {
      yield { ...figureSchema.parse(JSON.parse(line.trim())), where };
    } catch {
      throw new Refusal(`${where}: not a whole line of the benchmark's JSON; ${CURE}`);
    }
  }
}

export function readCosts(file: string, kind: SuiteName | 'committee'): Costs {
  const figures = [...figuresIn(file)];
  function msOf(step: keyof GossipCosts | keyof CommitteeCosts): number {
    const name = `${step}/${kind}`;
    const [figure, again] = figures.filter((figure) => figure.name === name);
    if (!figure) throw new Refusal(`${file} has no figure for ${name}; ${CURE}`);
    if (again) throw new Refusal(`${again.where}: a second figure for ${name}; keep one benchmark in a file`);
    const time = timeSchema.safeParse(figure).data;
    if (!time)
      throw new Refusal(`${figure.where}: ${name} must be above 0 and at most 60000, in "ms"; ${CURE}`);
    return time.value;
  }
  if (kind === 'committee') return { message: msOf('message'), mask: msOf('mask'), triples: msOf('triples') };
  return { update: msOf('update'), decision: msOf('decision') };
}
