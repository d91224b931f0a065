import { isIPv6 } from 'node:net';

/** As a URL writes them: an IPv6 address goes in brackets. */
export function hostAndPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
