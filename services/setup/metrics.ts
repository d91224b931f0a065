import type { Logger } from 'pino';
import type { HealthKeys } from '../../config/shared.js';
import { type Metric, type Metrics, startMetrics } from '../lib/reporting/metrics.js';
import type { RosterKeeper } from './roster-keeper.js';

export function startSetupMetrics(
  health: HealthKeys,
  keeper: RosterKeeper,
  problem: () => string | undefined,
  log: Logger,
): Promise<Metrics<'setup_requests_total'>> {
  const gauge = (help: string, value: () => number): Metric => ({ kind: 'gauge', help, value });
  return startMetrics(
    health,
    {
      setup_requests_total: { kind: 'counter', label: 'outcome', help: 'Requests to enrol or to renew keys' },
      setup_members: gauge('Members in the roster', () => keeper.live.members.length),
      setup_roster_version: gauge('Version of the roster', () => keeper.live.version),
      setup_awaited_members: gauge(
        'Members for whose consent or upgrade a change waits',
        () => keeper.awaited,
      ),
    },
    problem,
    log,
  );
}
