import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

export type PageFiles = Map<string, { body: Buffer; type: string }>;

/** A folder's files, by their path under `prefix`. They are read once, so that no request names a file. */
export function pageFiles(folder: URL, prefix: string = '/'): PageFiles {
  return new Map(
    readdirSync(folder).flatMap((name) => {
      const type = TYPES[extname(name)];
      const path = prefix + (name === 'index.html' ? '' : name);
      return type ? [[path, { body: readFileSync(new URL(name, folder)), type }]] : [];
    }),
  );
}
