// The files of the kernel's hwmon, IIO and thermal interfaces. A file's name fixes its unit.
import { basename } from 'node:path';

interface KernelFile {
  quantity: string;
  unit: string;
  /** From the kernel's unit to `unit`. */
  factor: number;
  /** It holds an IIO channel's counts. In the kernel's unit, the value is (counts + offset) × scale. */
  isRaw: boolean;
}

const KINDS: [path: RegExp, quantity: string, unit: string, factor: number][] = [
  [/\/((in_)?temp\d*_input|thermal_zone[\d*]+\/temp)$/, 'temperature', '°C', 1e-3],
  [/\/(humidity\d+|in_humidityrelative\d*)_input$/, 'humidity', '%', 1e-3],
  [/\/in_pressure\d*_input$/, 'pressure', 'hPa', 10],
  [/\/in_illuminance\d*_input$/, 'illuminance', 'lx', 1],
  [/\/(in\d+|in_voltage\d*)_input$/, 'voltage', 'V', 1e-3],
  [/\/(curr\d+|in_current\d*)_input$/, 'current', 'A', 1e-3],
  [/\/power\d+_input$/, 'power', 'W', 1e-6],
  [/\/fan\d+_input$/, 'fan', 'rpm', 1],
];

/** An IIO channel's type, then its number, the other side of a difference, or a modifier such as `_object`. */
const RAW = /^in_([a-z]+)\d*(-[a-z]+)?\d*(?:_[a-z]+)?_raw$/;

export function kernelFile(path: string): KernelFile | undefined {
  const type = RAW.exec(basename(path))?.[1];
  const kind = KINDS.find(([pattern]) => pattern.test(type ? `/in_${type}_input` : path));
  return kind && { quantity: kind[1], unit: kind[2], factor: kind[3], isRaw: type !== undefined };
}

/** Which of the names in its folder scale a raw file: the channel's own, or else those that its type shares. */
export function scalingFiles(
  raw: string,
  names: string[],
): { scale: string | undefined; offset: string | undefined } | undefined {
  const stems = [raw.replace(/_raw$/, ''), raw.replace(RAW, 'in_$1$2')];
  const [scale, offset] = ['scale', 'offset'].map((part) =>
    stems.map((stem) => `${stem}_${part}`).find((name) => names.includes(name)),
  );
  return scale || offset ? { scale, offset } : undefined;
}
