import { isIPv4 } from 'node:net';

/** Whether only this machine has the host, which is given as in a setting or in a URL. */
export function isLoopback(host: string): boolean {
  return isIPv4(host) ? host.startsWith('127.') : ['localhost', '::1', '[::1]'].includes(host.toLowerCase());
}
