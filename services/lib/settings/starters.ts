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
# Every key is in ${pageOf('configuration')}

# The name is part of every topic, and cannot change after the first start.
name: ${stringify(name).trim()}

# The time between decisions.
period: 10s

# In relay mode the hub holds no member's secret, so its owner can be a member too.
mode: relay

# A committee is exact, and keeps each reading from any two members together. See ${pageOf('security')}
# protocol: committee

# On gossip, the default protocol, give no answer from readings that are mixed unevenly.
whenUnsettled: unknown

# What the members measure. A reading outside the range counts as the nearest limit,
# and the members work out the mean to within the tolerance.
channels:
  temperature: { unit: °C, min: -40, max: 85, resolution: 0.01, tolerance: 0.1 }
  # humidity: { unit: "%", min: 0, max: 100, tolerance: 0.5 }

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
# Wiring and options are in ${pageOf('sensors')}

${scanYaml(found).replace('Paste this into node.yaml. ', '')}

# Take part only under terms that you have accepted, with "odin terms" and then "odin terms --accept".
consent: ask

# A relay on GPIO27 that follows a rule. Choose what is safe while the answer is unknown.
# outputs:
#   - { rule: frost, pin: 27, whenUnknown: off }

# This member's own threshold for a rule. The number never leaves this machine.
# thresholds: { frost: 2 }

# Only if the hub has moved since this member joined.
# broker: { url: "mqtts://192.168.1.20:8883" }
`;
}
