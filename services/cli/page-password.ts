// How `odin hub` and `odin monitor` are given the status page's password.
import { type Command, Option } from 'commander';
import { Refusal } from '../../input/refusal.js';
import { readSecret } from './viewer-flags.js';

export function pagePasswordOption(): Option {
  const help = "a file with the page's password; or set ODIN_MONITOR_PASSWORD";
  return new Option('--page-password-file <file>', help).env('ODIN_MONITOR_PASSWORD_FILE');
}

export function pagePasswordOf(command: Command): string | undefined {
  const { pagePasswordFile: file } = command.opts<{ pagePasswordFile?: string }>();
  const password = process.env.ODIN_MONITOR_PASSWORD;
  if (!file) return password;
  if (password && command.getOptionValueSource('pagePasswordFile') === 'env') {
    throw new Refusal('ODIN_MONITOR_PASSWORD and ODIN_MONITOR_PASSWORD_FILE are both set: give only one');
  }
  return readSecret(file, "the file with the page's password");
}
