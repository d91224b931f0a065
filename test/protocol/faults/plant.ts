import { vi } from 'vitest';

/** Plants a defect. The wrapper gets the object, a function that does the real thing, and the arguments. */
export function wrap(owner, method, wrapper) {
  const original = owner[method];
  vi.spyOn(owner, method).mockImplementation(function (...args) {
    return wrapper(this, () => original.apply(this, args), ...args);
  });
}
