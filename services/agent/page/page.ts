// The page that an agent serves its household. This code is loaded only where `page` has a port.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import { hostAndPort } from '../../../input/host.js';
import { isLoopback } from '../../../input/loopback.js';
import { messageOf, Refusal } from '../../../input/refusal.js';
import type { ChannelReading } from '../../../sensors/inputs.js';
import type { OutputState } from '../../../sensors/outputs/outputs.js';
import { NOT_ACCEPTED } from '../../lib/consent/notice.js';
import { acceptTerms, type SuiteKeys, viewTerms } from '../../lib/consent/operator.js';
import { reply, serve } from '../../lib/reporting/http.js';
import { type PageFiles, pageFiles } from '../../lib/reporting/page-files.js';
import { pageGate } from '../../lib/reporting/page-gate.js';
import type { NodeConfig } from '../../lib/settings/node-config.js';
import { stampOf } from '../../lib/storage/stored.js';
import { monotonic } from '../../lib/timing/clock.js';
import type { Answer } from '../home/answers.js';
import type { HubConnection } from '../hub/connection.js';
import { History } from './history.js';
import type { View } from './view.js';

/** The browser's modules are served at their paths under services/, so that they can import the monitor's. */
const FOLDERS = ['agent/page/browser/', 'monitor/page/'];

const SHELL = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>ODIN</title>
<link rel="icon" href="monitor/page/icon.svg">
<link rel="stylesheet" href="monitor/page/page.css">
<script type="module" src="agent/page/browser/main.js"></script>
<div id="page"><noscript>This page needs JavaScript. Without it, use <code>odin terms</code>.</noscript></div>
</html>
`;

/** The terms come from files, which are read again after this long, or once one of them is replaced. */
const TERMS_MS = 10_000;

const EVERY_ADDRESS = ['0.0.0.0', '::'];

export interface PageOptions {
  config: NodeConfig;
  port: number;
  log: Logger;
  suiteKeys: SuiteKeys;
  /** Undefined while the node enrols. */
  hub(): HubConnection | undefined;
  survey(): ChannelReading[];
  outputs(): OutputState[];
}

export interface Page {
  /** Where other machines reach it, if that is known. */
  url: string | undefined;
  onAnswers(answers: Answer[]): void;
  stop(): Promise<void>;
}

type Terms = Pick<View, 'terms' | 'noTerms'>;

/** Of each reading, only whether there is one. */
function channelsOf(survey: ChannelReading[], shared: { name: string }[]): View['channels'] {
  const fed = survey.map(({ channel, value, isLocal }): View['channels'][number] => ({
    name: channel,
    has: value === null ? 'no reading' : 'reading',
    isLocal: isLocal === true,
  }));
  const unfed = shared.filter(({ name }) => !survey.some(({ channel }) => channel === name));
  return [...fed, ...unfed.map(({ name }) => ({ name, has: 'no sensor' as const, isLocal: false }))];
}

/**
 * A form cannot set a header, and another site's script needs a preflight, which is never granted. So the code
 * alone shows that the request is the page's own. What a browser says of its origin is a second lock.
 */
function codeIn({ headers }: IncomingMessage, url: string | undefined): string | undefined {
  const { origin, host, 'sec-fetch-site': site = 'same-origin', 'x-odin-code': code } = headers;
  const own = [undefined, `http://${host}`, `https://${host}`, url && new URL(url).origin];
  return site === 'same-origin' && own.includes(origin) && typeof code === 'string' ? code : undefined;
}

export async function startPage(options: PageOptions): Promise<Page> {
  const { config, log } = options;
  const { host, password, url } = config.page;
  const files: PageFiles = new Map([
    ...FOLDERS.flatMap((path) => [...pageFiles(new URL(`../../${path}`, import.meta.url), `/${path}`)]),
    ['/', { body: Buffer.from(SHELL), type: 'text/html; charset=utf-8' }],
  ]);
  const admits = pageGate(password, log);
  let rules = new Map<string, { answer: Answer; history: History }>();
  let cached: { at: number; stamp: string; terms: Promise<Terms> } | undefined;

  let own: { seed: Buffer; keys: ReturnType<SuiteKeys> } | undefined;

  /** Worked out once, and not at each look, as that takes the node's thread. */
  const suiteKeys: SuiteKeys = (seed) => {
    if (!own?.seed.equals(seed)) own = { seed, keys: options.suiteKeys(seed) };
    return own.keys;
  };

  function currentTerms(): Promise<Terms> {
    const stamp = [config.data, config.roster].map((path) => path && stampOf(path)).join();
    if (cached?.stamp === stamp && monotonic() - cached.at < TERMS_MS) return cached.terms;
    const terms = viewTerms(config, suiteKeys).then(
      (terms) => ({ terms }),
      // The command's cure for this one is to start the agent.
      (error) => ({ noTerms: messageOf(error).replace(/: start "odin agent".*/, '') }),
    );
    cached = { at: monotonic(), stamp, terms };
    return terms;
  }

  async function view(): Promise<View> {
    const hub = options.hub();
    const terms = hub && (await currentTerms());
    const problems = hub ? [hub.outage()?.reason, hub.problem()] : ['this node is joining its network'];
    const now = monotonic();
    return {
      network: hub?.network,
      node: hub?.name,
      isHubInReach: hub !== undefined && !hub.outage(),
      problems: problems.flatMap((problem) => (problem && problem !== NOT_ACCEPTED ? problem : [])),
      answers: [...rules.values()].map(({ answer, history }) => ({ ...answer, day: history.day(now) })),
      outputs: options.outputs(),
      channels: channelsOf(options.survey(), hub?.roster()?.channels ?? []),
      ...terms,
    };
  }

  async function accept(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const code = codeIn(request, url);
    if (code === undefined) return reply(response, 403, 'only the page itself accepts terms\n');
    // An acceptance that is stored now would count on the day that this node begins to ask.
    if (config.consent !== 'ask') return reply(response, 409, 'this node goes along with any terms\n');
    try {
      await acceptTerms(config, code, suiteKeys);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return reply(response, 409, `${error.message}\n`);
    } finally {
      cached = undefined;
    }
    log.info(
      `the terms with the code ${code} were accepted on the page, from ${request.socket.remoteAddress}`,
    );
    reply(response, 200, 'accepted\n');
  }

  async function handle(path: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (!admits(request, response)) return;
    const file = files.get(path);
    if (request.method === 'POST') await accept(request, response);
    else if (path === '/state') reply(response, 200, JSON.stringify(await view()), 'application/json');
    else if (file) reply(response, 200, file.body, file.type);
    else reply(response, 404, 'not found\n');
  }

  const server = await serve('the page', { host, port: options.port }, handle, ['/accept']);
  const direct = `http://${hostAndPort(host, server.port)}/`;
  log.info({ port: server.port }, `serving this member's page at ${url ?? direct}`);
  return {
    url: url ?? (isLoopback(host) || EVERY_ADDRESS.includes(host) ? undefined : direct),
    onAnswers(answers) {
      const now = monotonic();
      rules = new Map(
        answers.map((answer) => {
          const history = rules.get(answer.rule)?.history ?? new History(now);
          history.set(answer.decision, now);
          return [answer.rule, { answer, history }];
        }),
      );
    },
    stop: server.close,
  };
}
