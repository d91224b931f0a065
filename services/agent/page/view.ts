// All that the member's page is told. It holds no reading.
import type { OutputState } from '../../../sensors/outputs/outputs.js';
import type { TermsView } from '../../lib/consent/operator.js';
import type { Answer } from '../home/answers.js';

export type State = 'on' | 'off' | 'unknown';

/** For each state: its seconds in all, and for each slot from the oldest, "1" if it came in that slot or else "0". */
export type Day = Record<State, { seconds: number; slots: string }>;

export interface View {
  /** Neither is known until the node has enrolled. */
  network?: string | undefined;
  node?: string | undefined;
  isHubInReach: boolean;
  /** Why the node takes no part just now, apart from terms that wait. */
  problems: string[];
  answers: (Answer & { day: Day })[];
  outputs: OutputState[];
  channels: { name: string; has: 'reading' | 'no reading' | 'no sensor'; isLocal: boolean }[];
  terms?: TermsView;
  /** Why there are none to show. */
  noTerms?: string;
}
