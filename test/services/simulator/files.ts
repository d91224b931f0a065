export const networkYaml = `name: elm
period: 5s
channels:
  power: { min: 0, max: 20000 }
rules:
  shed: { channel: power, above: 2500 }
`;

export const benchOutput = `
> odin-mqtt@0.1.0 bench
> node test/bench/main.mjs --json

{"name":"pairing","value":14,"unit":"ms","p":1}
{"name":"update/afgh","value":100,"unit":"ms","p":7.1}
{"name":"decision/afgh","value":40,"unit":"ms"}
{"name":"update/p256","value":10,"unit":"ms"}
{"name":"decision/p256","value":20,"unit":"ms"}
`;

export const committeeCosts = ({ message, mask, triples }) =>
  Object.entries({ message, mask, triples })
    .map(([step, value]) => JSON.stringify({ name: `${step}/committee`, value, unit: 'ms' }))
    .join('\n');
