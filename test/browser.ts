// Debian's Chromium, for the tests of a page.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeEach, expect, onTestFinished } from 'vitest';

const FLAGS = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map(
  (name) => `--disable-${name}`,
);

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find((file) => existsSync(file));

/** Gives each test of the file a browser, or skips it. Returns the function that opens a page. */
export function useBrowser() {
  let browser: Browser | undefined;

  beforeEach(async ({ skip }) => {
    if (!executablePath && process.env.CI === 'true') throw new Error('CI needs chromium on PATH');
    skip(!executablePath, 'chromium is not on PATH: install it to test the page');
    browser ??= await chromium.launch({ executablePath, args: [...FLAGS, '--no-first-run'] });
  });

  afterAll(() => browser?.close());

  /** `faults` gathers script errors, breaches of the policy and requests to anywhere else. */
  return async function open(url: string, options = {}) {
    const page = await (browser as Browser).newPage(options);
    onTestFinished(() => page.close());
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on(
      'console',
      (line) => /Content Security Policy|Trusted/i.test(line.text()) && faults.push(line.text()),
    );
    page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
    await page.goto(url);
    const shows = (selector: string) =>
      expect.poll(() => page.locator(selector).allTextContents(), { timeout: 60_000 });
    return { page, faults, shows };
  };
}
