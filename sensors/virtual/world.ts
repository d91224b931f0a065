/** What a virtual chip is exposed to, in °C, %, hPa, ppm, lx, V and A. */
interface Conditions {
  temperature: number;
  humidity: number;
  pressure: number;
  co2: number;
  illuminance: number;
  voltage: number;
  current: number;
}

export type World = () => Conditions;

const CYCLE_SECONDS = 40;

/** Swings round a room's usual values. Each world has its own small bias, and a little noise. */
export function driftingWorld(): World {
  const bias = 0.3 * (Math.random() - 0.5);
  return () => {
    // This clock counts from the machine's boot, so that separate processes swing together.
    const seconds = Number(process.hrtime.bigint()) / 1e9;
    const swing = Math.sin((2 * Math.PI * seconds) / CYCLE_SECONDS) + bias + 0.02 * (Math.random() - 0.5);
    return {
      temperature: 20 + 3 * swing,
      humidity: 50 - 8 * swing,
      pressure: 1013 + 2 * swing,
      co2: 800 + 250 * swing,
      illuminance: 400 + 300 * swing,
      voltage: 3 + 0.2 * swing,
      current: 0.5 + 0.3 * swing,
    };
  };
}
