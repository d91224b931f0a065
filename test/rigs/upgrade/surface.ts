// What a program that was written against a release can name.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { cli, launch } from '../../cli.js';

const releases = Object.entries(inject('releases'));

test.each(releases)('each export and type of release %s is still there', async (_, release) => {
  async function namesIn(root) {
    const { types, default: main } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports[
      '.'
    ];
    const declared = readFileSync(join(root, types), 'utf8').replace(/\/\*.*?\*\//gs, '');
    return [
      ...Object.keys(await import(join(root, main))),
      ...declared.match(/(?<=export interface )\w+|(?<=^ {4})\w+\??(?=[:(])/gm),
      ...declared.match(/(?<=export type \{).*(?=\})/)[0].match(/\w+/g),
    ];
  }
  const released = await namesIn(release);
  expect(released).toEqual(expect.arrayContaining(['startAgent', 'DecisionRecord', 'onDecision?']));
  expect(await namesIn(process.cwd())).toEqual(expect.arrayContaining(released));
});

/** The subcommands, flags and variables that a command's help lists. */
async function helpOf(program, command) {
  const { stdout } = await launch([...command, '--help'], {}, undefined, program).ended;
  const listed = /^Commands:\n((?: .*\n)*)/m.exec(stdout)?.[1] ?? '';
  const flags = stdout.match(/(?<=^ {2})(-\w, )?--[\w-]+( [<[])?/gm);
  return {
    commands: (listed.match(/(?<=^ {2})[a-z]+/gm) ?? []).filter((name) => name !== 'help'),
    words: [...flags.flatMap((flag) => flag.split(', ')), ...(stdout.match(/ODIN_\w+/g) ?? [])],
  };
}

test.each(releases)('each command, flag and variable of release %s is still there', async (_, release) => {
  const commands = [[]];
  for (const command of commands) {
    const was = await helpOf(join(release, 'dist/services/cli/main.js'), command);
    expect(await helpOf(cli, command), `odin ${command.join(' ')}`).toEqual({
      commands: expect.arrayContaining(was.commands),
      words: expect.arrayContaining(was.words),
    });
    commands.push(...was.commands.map((name) => [...command, name]));
  }
  expect(commands).toContainEqual(['setup', 'rotate']);
});
