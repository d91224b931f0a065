// The files that `odin init` writes. Each loads as it stands, and so does each example once it is uncommented.
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import type { Scan } from '../../../sensors/scan.js';
import { scanYaml } from '../../../sensors/scan-yaml.js';
import type { HubAddress } from './hub-address.js';

const pageOf = (name: string): string =>
  fileURLToPath(new URL(`../../../../docs/${name}.md`, import.meta.url));

/** With no address, tokens carry the hub's host name. */
export function hubStarter(name: string, address: HubAddress | undefined): string {
  const { publicUrl, listen = {} } = address ?? {};
  return `# The network's settings. Edits to its channels, rules and period take effect while the hub runs.
# Every key is in ${pageOf('reference/configuration')}

# The name is part of every topic, and cannot change after the first start.
name: ${stringify(name).trim()}

# The time between decisions.
period: 10s

# A committee is exact, and keeps each reading from any two members together. See ${pageOf('security')}
format: 3
protocol: committee

# Readings count only in whole groups of four or more, so that one member's absence shows nothing of its reading.
# The cost: a missing member takes its group out, and up to seven members are one group.
groupSize: 4

# No answer comes from fewer readings. Of three, two members who collude would know all but one.
minContributors: 4

# What the members measure. A reading outside the range counts as the nearest limit.
channels:
  temperature: { unit: °C, min: -40, max: 85, resolution: 0.01 }
  # humidity: { unit: "%", min: 0, max: 100 }

# The questions about a channel's mean. Each is answered ON, OFF or unknown.
rules:
  # ON below 1 °C, and OFF again from 1.5 °C.
  frost: { channel: temperature, below: 1, hysteresis: 0.5 }
  # damp: { channel: humidity, above: 70 }

broker:
  # Where the members reach this machine. It goes into their tokens, so it should not change.
  ${publicUrl ? `publicUrl: ${publicUrl}` : '# publicUrl: mqtts://192.168.1.10:8883'}
${Object.keys(listen).length > 0 ? `\n# What this machine opens for that address.\n${stringify({ listen })}` : ''}`;
}

export const VIRTUAL_SCAN: Scan = {
  buses: [],
  hints: [],
  findings: [
    {
      description:
        'A made-up sensor that swings between 17 and 23 °C. Replace it before anyone relies on the answer',
      options: { driver: 'virtual', chip: 'bme280' },
      feeds: { temperature: 'temperature' },
      internal: false,
    },
  ],
};

export function memberStarter(found: Scan): string {
  return `# This member's own settings. After an edit, run "odin check" and restart the agent.
# Wiring and options are in ${pageOf('reference/sensors')}

${scanYaml(found).replace('Paste this into node.yaml. ', '')}

# Take part only under terms that you have accepted, with "odin terms" and then "odin terms --accept".
consent: ask

# Your own page, with the answers, the terms and Accept. For your phone, add host: 0.0.0.0 and a password.
# page: { port: 8081 }

# A relay on GPIO27 that follows a rule. Choose what is safe while the answer is unknown.
# outputs:
#   - { rule: frost, pin: 27, whenUnknown: off }

# On gossip, this member's own threshold for a rule. The number never leaves this machine.
# thresholds: { frost: 2 }

# Only if the hub has moved since this member joined.
# broker: { url: "mqtts://192.168.1.20:8883" }
`;
}
