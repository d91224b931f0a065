/** What a file of the kernel's hwmon, IIO or thermal interface holds. Its name fixes its unit. */
interface KernelFile {
  quantity: string;
  unit: string;
  /** From the file's number to `unit`. */
  factor: number;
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

export function kernelFile(path: string): KernelFile | undefined {
  const kind = KINDS.find(([pattern]) => pattern.test(path));
  return kind && { quantity: kind[1], unit: kind[2], factor: kind[3] };
}
