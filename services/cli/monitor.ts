import { Command, Option } from 'commander';
import { Refusal } from '../../input/refusal.js';
import { startMonitor } from '../monitor/monitor.js';
import { integer } from './flags.js';
import { aborted, createLog, interruption } from './lifetime.js';
import { readSecret, sourceOf, withViewerFlags } from './viewer-flags.js';

interface Flags {
  host: string;
  port: number;
  pagePasswordFile?: string;
}

function pagePassword(file: string | undefined): string | undefined {
  const password = process.env.ODIN_MONITOR_PASSWORD;
  if (!file) return password;
  if (password && command.getOptionValueSource('pagePasswordFile') === 'env') {
    throw new Refusal('ODIN_MONITOR_PASSWORD and ODIN_MONITOR_PASSWORD_FILE are both set: give only one');
  }
  return readSecret(file, "the file with the page's password");
}

export const command: Command = withViewerFlags(new Command('monitor'))
  .description("serve a live web page of a network's decisions")
  .option('--host <address>', 'where to listen; beyond loopback the page needs a password', '127.0.0.1')
  .option('--port <port>', "the page's port; 0 picks a free one", integer(0, 65_535), 8080)
  .addOption(
    new Option(
      '--page-password-file <file>',
      "a file with the page's password; or set ODIN_MONITOR_PASSWORD",
    ).env('ODIN_MONITOR_PASSWORD_FILE'),
  )
  .addHelpText(
    'after',
    '\nExamples:\n  odin monitor\n  odin monitor --host 0.0.0.0 --page-password-file page-password.txt',
  )
  .action(async (flags: Flags) => {
    const stop = interruption();
    const monitor = await startMonitor({
      ...sourceOf(command),
      host: flags.host || '127.0.0.1',
      port: flags.port,
      password: pagePassword(flags.pagePasswordFile),
      log: createLog(),
    });
    process.stdout.write(`${monitor.url}\n`);
    await aborted(stop);
    await monitor.close();
  });
