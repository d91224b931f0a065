import { type Command, InvalidArgumentError } from 'commander';
import { brokerUrlSchema } from '../../broker/client/target.js';
import type { Environment } from '../../config/environment.js';
import { DURATION_RULE, parseDuration } from '../../input/duration.js';
import { asThousands, parseNumber } from '../../input/number.js';
import { Refusal } from '../../input/refusal.js';
import { harmless } from '../../input/text.js';

/** Flags that stand for a setting, with that setting's variable. */
const VARIABLES = {
  data: 'ODIN_DATA',
  broker: 'ODIN_BROKER_URL',
  join: 'ODIN_JOIN',
  roster: 'ODIN_ROSTER',
  healthPort: 'ODIN_HEALTH_PORT',
};

export type SettingFlags = { config?: string } & Partial<Record<keyof typeof VARIABLES, string>>;

export function withSettings(command: Command, file: 'network.yaml' | 'node.yaml'): Command {
  return command
    .option('-c, --config <file>', `the settings, by default ./${file} (env: ODIN_CONFIG)`)
    .option('--data <folder>', `where keys are kept, by default odin-data beside ${file} (env: ODIN_DATA)`);
}

export function withHealth(command: Command): Command {
  const check = (text: string): string => String(integer(0, 65_535)(text));
  return command.option(
    '--health-port <port>',
    'serve /healthz and /metrics there (env: ODIN_HEALTH_PORT)',
    check,
  );
}

/** A flag outranks its variable. */
export function environmentWith(flags: SettingFlags): Environment {
  const env: Environment = { ...process.env };
  for (const url of flags.broker?.split(',') ?? []) checkBrokerFlag(url.trim());
  for (const [flag, variable] of Object.entries(VARIABLES)) {
    const value = flags[flag as keyof typeof VARIABLES];
    if (value === '') throw new Refusal(`--${flag} is empty: give it a value, or leave it out`);
    if (value !== undefined) Object.assign(env, { [variable]: value, [`${variable}_FILE`]: undefined });
  }
  return env;
}

/** Not left to commander, which would quote a password in the URL. */
export function checkBrokerFlag(url: string): void {
  const [issue] = brokerUrlSchema.safeParse(url).error?.issues ?? [];
  if (issue) throw new Refusal(`--broker: ${issue.message}`);
}

export function number(text: string): number {
  const value = parseNumber(text);
  if (value === undefined) throw new InvalidArgumentError('Give a number, such as -2.5.');
  const large = asThousands(text);
  if (large !== undefined)
    process.stderr.write(
      `odin: ${harmless(text)} could mean ${value} or ${large}, and ODIN takes the first\n`,
    );
  return value;
}

export function integer(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function duration(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined) throw new InvalidArgumentError(`Here ${DURATION_RULE}.`);
  return ms;
}
