// The inputs that are neither I2C nor GPIO.
import { describe, expect, test } from 'vitest';
import { crc8Maxim } from '../../../sensors/crc.js';
import { board, finish, pass, systemError, useFakeClock } from '../board.js';

useFakeClock();

describe('a DS18B20', () => {
  const probe = { driver: 'ds18b20', feeds: { x: 'temperature' } };
  const path = (serial) => `/sys/bus/w1/devices/28-00000000000${serial}/w1_slave`;

  function scratchpad(celsius, sixth = 0x0c, bits = 12) {
    const pad = Buffer.from([0, 0, 0x4b, 0x46, ((bits - 9) << 5) | 0x1f, 0xff, sixth, 0x10, 0]);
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

  test.for([
    [9, 20.4375, 20],
    [10, 20.4375, 20.25],
    [11, 20.4375, 20.375],
    [12, 20.4375, 20.4375],
    [9, -0.0625, -0.5],
    [9, 125.4375, 125],
  ])('at %i bits reads %d as %d', async ([bits, sent, reading]) => {
    const pi = board();
    pi.disk[path(1)] = scratchpad(sent, 0x0c, bits);
    expect((await pi.start(probe, '°C')).sample()).toEqual({ x: reading });
  });

  test('that is a DS18S20 is named, with a file that reads it', async () => {
    const pi = board();
    const id = '10-000802b4c1d2';
    pi.disk[`/sys/bus/w1/devices/${id}/hwmon/hwmon3/temp1_input`] = '-5500\n';
    const [{ problem }] = await pi.check(probe, '°C');
    expect(problem).toMatch(/is a DS18S20/);
    expect(() => pi.options({ ...probe, id })).toThrow(/is a DS18S20/);
    const file = { driver: 'file', path: /\/sys\S+/.exec(problem)[0], feeds: { x: 'value' } };
    expect((await pi.start(file, '°C')).sample()).toEqual({ x: -5.5 });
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

  describe('of a DHT22 that fails from the start', () => {
    const path = '/sys/dht11/iio:device0/in_temp_input';

    /** Like the chip, it gives nothing within 2 s of the last try. */
    function failing(times, code) {
      const pi = board();
      let triedAt = Number.NEGATIVE_INFINITY;
      pi.ports.files.read = async () => {
        const isRested = performance.now() - triedAt >= 2000;
        triedAt = performance.now();
        if (times-- > 0 || !isRested) throw systemError(code);
        return '-1000';
      };
      return pi;
    }

    test.for([
      [1, 'EIO'],
      [3, 'ETIMEDOUT'],
    ])('%i times with %s passes the check, and starts with no warning', async ([times, code]) => {
      expect(await failing(times, code).check(file(path), '°C')).toEqual([]);
      const pi = failing(times, code);
      const inputs = await pi.start(file(path), '°C');
      await pass(7000);
      expect([inputs.sample(), pi.logged]).toEqual([{ x: -1 }, []]);
    });

    test('every time is reported', async () => {
      const words = /cannot be read \(EIO\).*wiring/;
      expect((await failing(Infinity, 'EIO').check(file(path), '°C'))[0].problem).toMatch(words);
      const pi = failing(Infinity, 'EIO');
      await pi.start(file(path), '°C');
      await pass(7000);
      expect(pi.logged).toEqual([expect.stringMatching(words)]);
    });
  });

  describe('of raw IIO counts', () => {
    const FOLDER = '/sys/bus/iio/devices/iio:device0';
    const LIGHT = { illuminance_raw: '600\n', illuminance_offset: '400\n', illuminance_scale: '0.500000\n' };

    function put(pi, files) {
      for (const [name, text] of Object.entries(files)) pi.disk[`${FOLDER}/in_${name}`] = text;
    }

    async function start(files, unit, options) {
      const pi = board();
      put(pi, files);
      const path = `/sys/bus/iio/devices/iio:device*/in_${Object.keys(files)[0]}`;
      return { pi, ...(await pi.start({ ...file(path), ...options }, unit)) };
    }

    test.for([
      [LIGHT, 'lx', 500],
      [{ voltage1_raw: '1000', voltage_scale: '2.000', voltage0_scale: '9' }, 'V', 2],
      [{ voltage1_raw: '1000', voltage_scale: '2', voltage1_scale: '0.125000000' }, 'V', 0.125],
      [{ 'voltage0-voltage1_raw': '-100', voltage_scale: '9', 'voltage-voltage_scale': '2' }, 'V', -0.2],
      [{ temp_object_raw: '13407', temp_offset: '-13657.500000', temp_scale: '20' }, '°C', -5.01],
    ])('%o in %s is %d', async ([files, unit, value]) => {
      const { sample, pi } = await start(files, unit);
      expect([sample().x, pi.logged]).toEqual([expect.closeTo(value, 9), []]);
    });

    test.for([
      [{ unit: 'lx' }, 'lx', 500, 0],
      [{ unit: 'klx' }, 'lx', 500, 0],
      [{ unit: 'counts' }, 'counts', 600, 0],
      [{ unit: 'lx', raw: true }, 'lx', 600, 0],
      [{ unit: 'lx', scale: 0.5, offset: 200 }, 'lx', 500, 1],
      [{ unit: 'lx', scale: 0.5, offset: 200, raw: true }, 'lx', 500, 0],
      [{ offset: -10, raw: false }, 'lx', 490, 0],
    ])('with %o gives %s as %d, and %i warnings', async ([options, unit, value, warnings]) => {
      const { sample, pi } = await start(LIGHT, unit, options);
      expect(sample().x).toBeCloseTo(value, 9);
      expect(pi.logged).toEqual(Array(warnings).fill(expect.stringMatching(/raw: true/)));
    });

    test('with no scale is a plain number, of no known unit', async () => {
      expect((await start({ voltage0_raw: '7' }, 'V', { unit: 'V' })).sample()).toEqual({ x: 7 });
      await expect(start({ voltage0_raw: '7' }, 'V')).rejects.toThrow(/states no unit/);
    });

    test('follows a change of gain, and gives no reading without its scale', async () => {
      const { sample, pi } = await start({ illuminance_raw: '600', illuminance_scale: '1' }, 'lx');
      put(pi, { illuminance_scale: '2' });
      await pass(2000);
      expect(sample()).toEqual({ x: 1200 });
      delete pi.disk[`${FOLDER}/in_illuminance_scale`];
      await pass(2000);
      expect([sample(), pi.logged]).toEqual([{}, [expect.stringMatching(/gives no scale/)]]);
    });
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
    await publish(pi, '{"power":"4321 V"}');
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
