// The inputs that are neither I2C nor GPIO.
import { describe, expect, test } from 'vitest';
import { crc8Maxim } from '../../../sensors/crc.js';
import { board, finish, pass, systemError, useFakeClock } from '../board.js';

useFakeClock();

describe('a DS18B20', () => {
  const probe = { driver: 'ds18b20', feeds: { x: 'temperature' } };
  const path = (serial) => `/sys/bus/w1/devices/28-00000000000${serial}/w1_slave`;

  function scratchpad(celsius, sixth = 0x0c) {
    const pad = Buffer.from([0, 0, 0x4b, 0x46, 0x7f, 0xff, sixth, 0x10, 0]);
    pad.writeInt16LE(celsius * 16);
    pad[8] = crc8Maxim(pad.subarray(0, 8));
    return `${pad.toString('hex').replace(/../g, '$& ')}: crc=00 YES\n`;
  }

  test.for([
    ['after a cold reading', -5, 0x0c, undefined],
    ['with an unknown sixth byte', -5, 0xff, undefined],
    ['after a reading near it', 84.5, 0x0c, 85],
    ['with the mark of a conversion', -5, 0x10, 85],
  ])('85 °C %s', async ([, before, sixth, reading]) => {
    const pi = board();
    pi.disk[path(1)] = scratchpad(before);
    const inputs = await pi.start(probe, '°C');
    expect(inputs.sample().x).toBe(before);
    pi.disk[path(1)] = scratchpad(85, sixth);
    await pass(10_000);
    expect(inputs.sample().x).toBe(reading);
    expect(pi.logged.join()).not.toContain('85');
  });

  test('is found, or the way to find it is named', async () => {
    const pi = board();
    expect((await pi.check(probe, '°C'))[0].problem).toMatch(/do_onewire/);
    Object.assign(pi.disk, { [path(1)]: scratchpad(1), [path(2)]: scratchpad(2) });
    expect((await pi.check(probe, '°C'))[0].problem).toMatch(/set `id` to one of 28-0+1, 28-0+2/);
    expect((await pi.check({ ...probe, id: '28-000000000003' }, '°C'))[0].problem).toMatch(/pull-up/);
    expect((await pi.start({ ...probe, id: '28-000000000002' }, '°C')).sample()).toEqual({ x: 2 });
  });
});

describe('a file', () => {
  const file = (path, unit) => ({ driver: 'file', path, unit, feeds: { x: 'value' } });

  test.for([
    ['/sys/class/thermal/thermal_zone0/temp', '-5250\n', '°C', -5.25],
    ['/sys/class/hwmon/hwmon2/power1_input', '2500000\n', 'W', 2.5],
    ['/sys/bus/iio/devices/iio:device0/in_humidityrelative_input', '61500\n', '%', 61.5],
    ['/sys/bus/iio/devices/iio:device0/in_pressure_input', '99.5\n', 'hPa', 995],
  ])('%s has the unit that the kernel gives it', async ([path, text, unit, value]) => {
    const pi = board();
    pi.disk[path] = text;
    expect((await pi.start(file(path), unit)).sample().x).toBeCloseTo(value, 9);
    await expect(pi.start(file(path, 'V'), unit)).rejects.toThrow(/remove `unit`/);
  });

  test('of a DHT22 may fail now and then, and change its number', async () => {
    const pi = board();
    const path = (number) => `/sys/dht11/iio:device${number}/in_temp_input`;
    pi.disk[path(0)] = '-1000';
    const inputs = await pi.start(file(path('*')), '°C');
    pi.disk[path(0)] = systemError('EIO');
    await pass(20_000);
    expect([inputs.sample(), pi.logged]).toEqual([{ x: -1 }, []]);
    await pass(20_000);
    expect(inputs.sample()).toEqual({});
    delete pi.disk[path(0)];
    pi.disk[path(1)] = '-2000';
    await pass(5000);
    expect(inputs.sample()).toEqual({ x: -2 });
  });

  test.for(['', '21.5 °C', '0x10'])('that holds %j is refused without repeating it', async (text) => {
    const pi = board();
    pi.disk['/home/level'] = text;
    expect((await pi.check(file('level')))[0].problem).toBe(
      'file level: the file must hold one number and nothing else',
    );
  });
});

describe('an MQTT topic', () => {
  const topic = { driver: 'mqtt', url: 'mqtt://localhost', topic: 'plug', unit: 'W', feeds: { x: 'value' } };

  async function publish(pi, payload, retained = false) {
    for (const { onMessage } of pi.subscribers) onMessage(Buffer.from(payload), retained);
    await pass(250);
  }

  test.for([
    ['-3.5', undefined, -3.5],
    ['ON', undefined, 1],
    ['{"contact":false}', 'contact', 0],
    ['{"ENERGY":{"Power":[12,34]}}', 'ENERGY.Power[1]', 34],
    ['{"power":"7.5"}', '$.power', 7.5],
  ])('%s at %s is %d', async ([payload, path, value]) => {
    const pi = board();
    const inputs = await pi.start({ ...topic, path }, 'W');
    await publish(pi, payload);
    expect(inputs.sample()).toEqual({ x: value });
    await finish(inputs.stop());
    expect(pi.subscribers.size).toBe(0);
  });

  test('a retained value does not bring a dead sensor back, and a live one goes stale', async () => {
    const pi = board();
    const inputs = await pi.start({ ...topic, maxAge: '1m' }, 'W');
    await publish(pi, '4321', true);
    expect(inputs.sample()).toEqual({});
    await publish(pi, '4321');
    await pass(61_000);
    expect(inputs.sample()).toEqual({});
  });

  test('a message about something else changes nothing; one with no number ends the reading', async () => {
    const pi = board();
    const inputs = await pi.start({ ...topic, path: 'power' }, 'W');
    await publish(pi, '{"power":4321}');
    await publish(pi, '{"battery":90}');
    expect(inputs.sample()).toEqual({ x: 4321 });
    await publish(pi, '{"power":"4321 W"}');
    expect(inputs.sample()).toEqual({});
    expect(pi.logged).toEqual([expect.stringMatching(/^\D*held no number\D*$/)]);
  });

  test.for([
    ['mqtt://hub.local', 'mqtts://HUB:8883', 1],
    ['mqtt://localhost', 'mqtt://127.0.0.1:1883', 1],
    ['mqtt://localhost:1884', 'mqtt://localhost', 0],
    ['mqtt://localhost', 'mqtt://hub.local', 0],
  ])('on %s, with %s shared, gets %d warnings', async ([url, shared, count]) => {
    const pi = board();
    await pi.start({ ...topic, url }, 'W', { sharedBrokers: [shared] });
    expect(pi.logged).toEqual(Array(count).fill(expect.stringMatching(/others could read it/)));
  });

  test('takes its password from a file', async () => {
    const pi = board();
    const config = { ...topic, username: 'odin', passwordFile: 'secret' };
    await expect(pi.start(config, 'W')).rejects.toThrow(/cannot read \/home\/secret/);
    pi.disk['/home/secret'] = 'sesame\r\n';
    await pi.start(config, 'W');
    expect([...pi.subscribers][0].source).toMatchObject({ username: 'odin', password: 'sesame' });
  });
});
