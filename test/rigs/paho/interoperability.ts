// Eclipse Paho's interoperability suites, from the checkout of eclipse-paho/paho.mqtt.testing that PAHO names.
// Each of their tests gets a fresh broker: ours, and then a Mosquitto to compare with.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { afterAll, describe, test, vi } from 'vitest';
import { startServer } from '../../../broker/server/server.js';
import { startMosquitto } from '../../broker/mosquitto.js';
import { account, host } from '../../broker/rig.js';

// The suites give no username and use topics of their own, so one nameless account has the right to those.
vi.mock('../../../broker/access.js', async (original) => ({
  ...(await original()),
  checkNames() {},
  rightsOf: () => ({ reads: ['TopicA/#', 'Topic/#', '/#'] }),
  writeCheckOf: () => () => true,
}));

if (!process.env.PAHO) throw new Error('set PAHO to a checkout of eclipse-paho/paho.mqtt.testing');
const cwd = join(process.env.PAHO, 'interoperability');

/** The tests that ask for something outside the subset in docs/contributing/architecture.md. */
const OUTSIDE = {
  'a lasting session': /offline_message_queueing|redelivery|session_expiry|publication_expiry|will_delay/,
  'delivery at QoS 2': /overlapping|retained_message$|user_properties|payload_format|subscribe_options/,
  'shared subscriptions': /shared_subscriptions/,
  'topic aliases': /server_topic_alias/,
  'a keep-alive of 60 s set by the server': /server_keep_alive/,
  'the code 0x80 where we give 0x87': /5\.test_subscribe_failure/,
};

/** Defines the suite's tests again, to expect QoS 1 wherever they expect a delivery at QoS 2. */
const EXPECT_QOS_1 = String.raw`
exec(re.sub(r"2(?= in qoss)|(?<=\[0\]\[2\] == )2|(?<=\[0\]\[2\], )2", "1", open(s.__file__).read()), vars(s))`;

function run(suite, name, port, change = '') {
  const script = `import re, unittest, ${suite} as s${change}
s.host, s.port, s.topic_prefix, s.nosubscribe_topics = "${host}", ${port}, "", ("test/nosubscribe",)
s.topics = ("TopicA", "TopicA/B", "Topic/C", "TopicA/C", "/TopicA")
s.wildtopics = ("TopicA/+", "+/C", "#", "/#", "/+", "+/+", "TopicA/#")
unittest.main(s, "Test.${name}")`;
  return new Promise((resolve, reject) =>
    execFile('python3', ['-c', script], { cwd, timeout: 50_000 }, (error, _output, report) => {
      // Paho's client waits only half a second for a CONNACK, which a busy machine can miss.
      const neverRan = error?.code === 'ENOENT' || report.includes('ERROR: setUpClass');
      if (neverRan) reject(error);
      else resolve({ passed: /^OK$/m.test(report), report });
    }),
  );
}

describe.concurrent.each(['client_test', 'client_test5'])('%s', (suite) => {
  const source = readFileSync(join(cwd, `${suite}.py`), 'utf8');
  const names = [...source.matchAll(/def (test\w+)\(/g)].map(([, name]) => name);
  const results = {};
  afterAll(() => {
    const passes = (broker) => Object.values(results).filter((result) => result[broker]).length;
    console.table(results);
    console.log(
      `${suite}: of ${names.length}, ODIN passes ${passes('odin')} and Mosquitto ${passes('mosquitto')}`,
    );
  });

  test.for(names)('%s', async (name, { expect, onTestFinished }) => {
    const server = await startServer({
      network: 'paho',
      accounts: [account('', 'viewer', '')],
      plain: { host, port: 0, roles: ['viewer'] },
      log: pino({ enabled: false }),
    });
    onTestFinished(server.close);
    const mosquitto = await startMosquitto();
    onTestFinished(mosquitto.stop);
    const ours = await run(suite, name, server.ports.plain);
    const theirs = await run(suite, name, mosquitto.port);
    const needs = Object.keys(OUTSIDE).find((what) => OUTSIDE[what].test(`${suite}.${name}`)) ?? '';
    results[name] = { odin: ours.passed, mosquitto: theirs.passed, needs };
    expect(ours.passed, ours.report).toBe(!needs);
    if (needs !== 'delivery at QoS 2') return;
    // These also test options and properties, where a fault could hide behind the expected failure.
    const lowered = await run(suite, name, server.ports.plain, EXPECT_QOS_1);
    expect(lowered.passed, lowered.report).toBe(true);
  });
});
