import { Command } from 'commander';
import { startMonitor } from '../monitor/monitor.js';
import { integer } from './flags.js';
import { aborted, createLog, interruption } from './lifetime.js';
import { pagePasswordOf, pagePasswordOption } from './page-password.js';
import { sourceOf, withViewerFlags } from './viewer-flags.js';

interface Flags {
  host: string;
  port: number;
}

export const command: Command = withViewerFlags(new Command('monitor'))
  .description("serve a live web page of a network's decisions")
  .option('--host <address>', 'where to listen; beyond loopback the page needs a password', '127.0.0.1')
  .option('--port <port>', "the page's port; 0 picks a free one", integer(0, 65_535), 8080)
  .addOption(pagePasswordOption())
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
      password: pagePasswordOf(command),
      log: createLog(),
    });
    process.stdout.write(`${monitor.url}\n`);
    await aborted(stop);
    await monitor.close();
  });
