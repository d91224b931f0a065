// The broker's bytes become checked values here. Whatever does not fit is ignored.

import { z } from 'zod';
import { parseTopic } from '../../broker/topics.js';
import { NAME, nameSchema } from '../../input/name.js';
import { plainText } from '../../input/text.js';
import { unverified } from '../../protocol/crypto/signed.js';
import type { DecisionRecord } from '../../protocol/record.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { parseRoster, type Roster } from '../../protocol/roster/roster.js';
import { type Notice, parseNotice } from '../lib/consent/notice.js';
import { type Newcomers, newcomersIn } from '../lib/enrolment/newcomers.js';

const LARGEST_RECORD = 2 ** 16;
const LARGEST_ROSTER = 2 ** 22;

/** A value of undefined removes the thing. */
export type Message =
  | { kind: 'roster'; value: Roster | undefined; newcomers: Newcomers }
  | { kind: 'status'; node: string; value: boolean | undefined }
  | { kind: 'terms'; node: string; value: Notice | undefined }
  | { kind: 'decision'; rule: string; node: string; value: boolean | null | undefined }
  | { kind: 'detail'; rule: string; node: string; value: DecisionRecord | undefined };

const count = z.int().min(0);

const recordSchema = z.object({
  round: count,
  node: nameSchema,
  rule: nameSchema,
  // Members of format 1's release do not send it.
  question: z.string().transform(plainText).default(''),
  decision: z.boolean().nullable(),
  reason: z.string().transform(plainText).optional(),
  contributors: count,
  members: count,
  error: z.number().min(0),
  exchanges: count,
  partners: z.array(nameSchema).max(LIMITS.members),
  from: nameSchema.optional(),
  out: z.string().transform(plainText).optional(),
  speaks: count.optional(),
  ms: z.number().min(0),
});

const statusSchema = z.enum(['online', 'offline']).transform((text) => text === 'online');
const decisionSchema = z
  .enum(['ON', 'OFF', 'None'])
  .transform((text) => (text === 'None' ? null : text === 'ON'));

export function parseMessage(network: string, topic: string, payload: Buffer): Message | undefined {
  const about = parseTopic(network, topic);
  if (!about || !Object.values(about).every((name) => NAME.test(name))) return undefined;
  if (payload.length > (about.kind === 'roster' ? LARGEST_ROSTER : LARGEST_RECORD)) return undefined;
  const read = <T>(parse: (text: string) => T): T | undefined =>
    payload.length === 0 ? undefined : parse(payload.toString());
  try {
    switch (about.kind) {
      case 'roster': {
        const value = read((text) => parseRoster(unverified('roster', text)));
        return value && value.network !== network
          ? undefined
          : { kind: 'roster', value, newcomers: newcomersIn(payload.toString()) };
      }
      case 'status':
        return { kind: 'status', node: about.node, value: read(statusSchema.parse) };
      case 'terms':
        return { kind: 'terms', node: about.node, value: parseNotice(payload) };
      case 'decision':
        return { ...about, kind: 'decision', value: read(decisionSchema.parse) };
      case 'detail': {
        const value = read((text) => recordSchema.parse(JSON.parse(text)));
        const isMisplaced = value && (value.node !== about.node || value.rule !== about.rule);
        return isMisplaced ? undefined : { ...about, kind: 'detail', value };
      }
      default:
        return undefined;
    }
  } catch {
    return undefined;
  }
}
