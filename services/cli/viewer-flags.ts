// The flags with which `odin watch` and `odin monitor` reach a broker.
import { type Command, Option } from 'commander';
import type { BrokerTarget } from '../../broker/client/connection.js';
import { endpointsOf } from '../../broker/client/target.js';
import { fingerprintOf } from '../../broker/fingerprint.js';
import { readSmallFile } from '../../config/file.js';
import { NAME, NAME_RULE } from '../../input/name.js';
import { Refusal } from '../../input/refusal.js';

const DEFAULT_BROKER = 'mqtt://127.0.0.1:1883';

const FROM_AFAR = 'from another home, give --broker mqtts://HUB:8883 with --fingerprint, or a wss:// address';

interface ViewerFlags {
  broker?: string[];
  network?: string;
  username?: string;
  password?: string;
  passwordFile?: string;
  ca?: string;
  fingerprint?: string;
}

function addUrls(text: string, before: string[] = []): string[] {
  return [...before, ...text.split(',').flatMap((url) => url.trim() || [])];
}

export function withViewerFlags(command: Command): Command {
  const options = [
    new Option(
      '--broker <url>',
      `the broker, by default ${DEFAULT_BROKER}; repeat it, or use commas, for several`,
    )
      .env('ODIN_BROKER_URL')
      .argParser(addUrls),
    new Option('--network <name>', 'the network, by default the first one seen').env('ODIN_NETWORK'),
    new Option('--username <name>', 'a viewer account on the broker').env('ODIN_BROKER_USERNAME'),
    new Option('--password <text>', 'its password; other users of this machine can see it').env(
      'ODIN_BROKER_PASSWORD',
    ),
    new Option('--password-file <file>', 'a file with its password').env('ODIN_BROKER_PASSWORD_FILE'),
    new Option('--ca <file>', 'the authority to trust for mqtts:// or wss://, as PEM').env('ODIN_BROKER_CA'),
    new Option(
      '--fingerprint <hash>',
      'for a hub at mqtts://, what "odin broker --print fingerprint" prints there',
    ).env('ODIN_BROKER_FINGERPRINT'),
  ];
  for (const option of options) command.addOption(option);
  // Commander quotes a mistyped option whole, and its value may be a password.
  return command.configureOutput({
    outputError: (text, write) => write(text.replace(/('--[\w-]+)=.*'/s, "$1'")),
  });
}

/** `label` stands for the path in a refusal, in case the secret itself was put there. */
export function readSecret(file: string, label: string): string {
  const secret = readSmallFile(file, label).trim();
  if (!secret) throw new Refusal(`${label} is empty: put the password in it`);
  return secret;
}

export function nameFlag(flag: string, name: string | undefined): string | undefined {
  if (name !== undefined && !NAME.test(name)) throw new Refusal(`${flag} is not valid: ${NAME_RULE}`);
  return name;
}

/** A flag outranks a variable; two of one rank are a mistake. */
function passwordOf(command: Command): string | undefined {
  const { password, passwordFile } = command.opts<ViewerFlags>();
  if (!passwordFile) return password || undefined;
  const source = command.getOptionValueSource('password');
  if (password && source === command.getOptionValueSource('passwordFile')) {
    const both =
      source === 'cli'
        ? '--password and --password-file'
        : 'ODIN_BROKER_PASSWORD and ODIN_BROKER_PASSWORD_FILE';
    throw new Refusal(`${both} are both set: give only one`);
  }
  return password && source === 'cli'
    ? password
    : readSecret(passwordFile, "the file with the broker's password");
}

/** An empty variable counts as unset, as Compose leaves them. */
export function sourceOf(command: Command): { target: BrokerTarget; network: string | undefined } {
  const { broker, network, username, ca, fingerprint } = command.opts<ViewerFlags>();
  const isDefault = !broker?.length && command.getOptionValueSource('broker') !== 'cli';
  const target: BrokerTarget = {
    urls: isDefault ? [DEFAULT_BROKER] : (broker ?? []),
    username: username || undefined,
    password: passwordOf(command),
    ca: ca ? readSmallFile(ca) : undefined,
    fingerprint: fingerprint || undefined,
    givenIn: 'flags',
  };
  const isTls = endpointsOf(target).some((endpoint) => endpoint.isTls);
  if (!isTls) target.ifMoved = FROM_AFAR;
  if (!isTls && (ca || fingerprint)) {
    throw new Refusal(
      '--ca and --fingerprint check a TLS certificate: give the broker as mqtts:// or wss://, or leave them out',
    );
  }
  // Refuses a file that holds no certificate, which TLS would pass over in silence.
  if (target.ca !== undefined) fingerprintOf(target.ca);
  return { target, network: nameFlag('--network', network || undefined) };
}
