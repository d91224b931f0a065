import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import * as connections from '../../../../broker/client/connection.js';
import { codeOf } from '../../../../protocol/roster/terms.js';
import { checkNode } from '../../../../services/check/node.js';
import { checkTerms } from '../../../../services/check/terms.js';
import { acceptTerms, consentOf, showTerms } from '../../../../services/lib/consent/operator.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { eventually } from '../../../network.js';

export const ASK = { consent: 'ask' };

export const configOf = ({ folder }, name) => loadNodeConfig(join(folder, `${name}.yaml`), {}).value;

export const rosterOf = ({ held }) => JSON.parse(held.get('odin/test/setup/roster')).body;

export const namesIn = (roster) => roster?.members.map(({ name }) => name);

/** Waits until terms that fit are waiting at that member, and accepts them. Returns what was shown. */
export async function accept(network, name, fits) {
  const config = configOf(network, name);
  await eventually(() => expect(fits(consentOf(config).waiting)).toBe(true));
  const code = codeOf(consentOf(config).waiting);
  const shown = await showTerms(config);
  expect(await acceptTerms(config)).toContain(code);
  return shown;
}

export const listing =
  (...names) =>
  (terms) =>
    namesIn(terms)?.join() === names.join();

/** The topic of each message with a payload that any client of this process publishes from now on. */
export function tapTopics() {
  const topics = [];
  const { connect } = connections;
  const spy = vi.spyOn(connections, 'connect').mockImplementation((options) => {
    const connection = connect(options);
    const publish = (topic, payload, ...rest) => {
      if (payload.length > 0) topics.push(topic);
      connection.publish(topic, payload, ...rest);
    };
    return Object.create(connection, { publish: { value: publish } });
  });
  onTestFinished(() => spy.mockRestore());
  return topics;
}

export const linesOf = ({ logged }, agent, text) =>
  logged.filter((line) => line.includes(`"agent":"${agent}"`) && line.includes(text));

/** What `odin check` finds, without the cost of a process. */
export async function verdictsOn(config) {
  const verdicts = [];
  for await (const { status, message } of checkNode({ value: config, where: String }))
    verdicts.push(`${status} ${message}`);
  return verdicts;
}

export const verdictOnTerms = (config) => {
  const [{ status, message }] = checkTerms(config);
  return `${status} ${message}`;
};
