/** What a node publishes about one rule in one round. All of it is public. */
export interface DecisionRecord {
  round: number;
  node: string;
  rule: string;
  /** What the rule asks, in words. */
  question: string;
  /** Null when unknown. */
  decision: boolean | null;
  /** Why the decision is unknown. */
  reason?: string;
  /** Members whose readings are in this node's state. */
  contributors: number;
  members: number;
  /** The decision is right unless the value is this near the threshold. In the channel's unit. */
  error: number;
  exchanges: number;
  /** In a committee, its seats, the chair first. */
  partners: string[];
  /** On a committee, the member whose word the result is: the chair, unless another passed it on. */
  from?: string;
  /** With groups, who had a reading and was not counted, and for whose sake. In words. */
  out?: string;
  /** The newest format that the node's release knows. Releases before format 3 do not say. */
  speaks?: number;
  /** From the node's start of the round. */
  ms: number;
}

export function payloadOf(decision: boolean | null): 'ON' | 'OFF' | 'None' {
  if (decision === null) return 'None';
  return decision ? 'ON' : 'OFF';
}
