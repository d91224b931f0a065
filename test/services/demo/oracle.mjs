import assert from 'node:assert/strict';

/** Checks all that `odin demo --json` printed against the plain means of a simple CSV table. */
export function checkDemo(table, flag, threshold, { code, stdout, stderr }) {
  assert.equal(code, 0, stderr);
  const tolerance = Number(/tolerance ([\d.e-]+\d)/.exec(stderr)[1]);
  const [header, ...rows] = table
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const records = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.equal(
    new Set(records.map(({ round, node }) => `${round} ${node}`)).size,
    rows.length * (header.length - 1),
  );
  const tally = { records: records.length, on: 0, off: 0, withGaps: 0, otherWithinError: 0 };
  for (const record of records) {
    const [time, ...cells] = rows[record.round - 1];
    const readings = cells.filter((cell) => cell !== '').map(Number);
    const mean = readings.reduce((sum, reading) => sum + reading) / readings.length;
    const said = JSON.stringify({ ...record, mean });
    assert.deepEqual(
      [record.time, record.contributors, typeof record.decision],
      [time, readings.length, 'boolean'],
      said,
    );
    assert.ok(record.error <= tolerance, said);
    if (record.decision !== (flag === '--above' ? mean > threshold : mean < threshold)) {
      assert.ok(Math.abs(mean - threshold) <= record.error, said);
      tally.otherWithinError++;
    }
    tally[record.decision ? 'on' : 'off']++;
    if (readings.length < cells.length) tally.withGaps++;
  }
  return tally;
}
