// A network of `odin` processes, each in a folder of its own, as on separate machines.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { parse, stringify } from 'yaml';
import { launch } from './cli.js';
import { follow, networkSettings, scratchFolder } from './network.js';

const manual = ['walkthrough', 'guides/deployment', 'guides/consent', 'guides/monitoring', 'reference/broker']
  .map((page) => readFileSync(`docs/${page}.md`, 'utf8'))
  .join('\n');

/** The starter's question, by default on gossip, on loopback and at a quicker pace. Its rule `frost` asks: is it below 1 °C? */
export async function machines(changes = {}) {
  const root = scratchFolder();
  const { listen, broker, period, suite } = await networkSettings();
  const { name, channels, rules } = parse(readFileSync('deploy/hub/starter.yaml', 'utf8'));
  const settings = {
    name,
    channels,
    rules,
    listen,
    period,
    suite,
    broker: { publicUrl: broker.url },
    ...changes,
  };
  const running = new Map();
  const everStarted = [];
  /** By machine, where another build of `odin` is installed. */
  const installed = new Map();
  onTestFinished(() => Promise.all(everStarted.map(({ kill }) => kill('SIGKILL'))));

  function save(machine, file, content) {
    mkdirSync(join(root, machine), { recursive: true });
    writeFileSync(join(root, machine, file), typeof content === 'string' ? content : stringify(content));
  }

  /** Runs a command of the manual, with any member's name and a real token in it. */
  function type(machine, command, env = {}) {
    const general = (text) => text.replace(/house-\d/g, 'NAME').replace(/odin1\.\S+/, 'TOKEN');
    expect(general(manual)).toContain(general(command));
    mkdirSync(join(root, machine), { recursive: true });
    const process = launch(command.split(' ').slice(1), env, join(root, machine), installed.get(machine));
    everStarted.push({ machine, ...process });
    return process;
  }

  async function run(machine, command) {
    const { code, stdout, stderr } = await type(machine, command).ended;
    expect(code, stderr).toBe(0);
    return stdout.trim();
  }

  /** `broker` and `setup` run on the hub, and any other name is a member. */
  function start(name, command = undefined, env = {}) {
    const isOnHub = name === 'broker' || name === 'setup';
    running.set(name, type(isOnHub ? 'hub' : name, command ?? `odin ${isOnHub ? name : 'agent'}`, env));
    return running.get(name);
  }

  function wire(name, temperature, keys = {}) {
    const sensor = { driver: 'file', path: 'reading', unit: '°C', interval: '100ms' };
    save(name, 'reading', String(temperature));
    save(name, 'node.yaml', { sensors: [{ ...sensor, feeds: { temperature: 'value' } }], ...keys });
  }

  async function enrol(name, temperature, env = {}) {
    wire(name, temperature);
    const command = `odin agent --join ${await run('hub', `odin invite ${name}`)}`;
    return { command, ...start(name, command, env) };
  }

  async function view() {
    const password = await run('hub', 'odin invite --viewer panel');
    save('hub', 'panel.password', `${password}\n`);
    const urls = [`mqtt://127.0.0.1:${listen.viewerPort}`];
    const seen = follow({ urls, username: 'panel', password }, settings.name);
    return { ...seen, urls, round: (names, expected) => seen.round(names, { rule: 'frost', ...expected }) };
  }

  save('hub', 'network.yaml', settings);
  return { root, settings, running, everStarted, installed, save, type, run, start, wire, enrol, view };
}

export const houses = (...numbers) => numbers.map((number) => `house-${number}`);
