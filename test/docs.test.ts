import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
const textOf = (file) => readFileSync(file, 'utf8');
const proseOf = (page) => textOf(page).replaceAll(/```.*?```/gs, '');
const linksOf = (page) => [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => link);
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replaceAll(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const pages = filesIn('docs').filter((file) => file.endsWith('.md'));
/** A stub has no title, and only points to where its page went. */
const stubs = pages.filter((page) => !textOf(page).startsWith('# '));
const manual = pages.filter((page) => !stubs.includes(page));

test.each(['README.md', ...pages])('every link in %s leads to a page, and to no stub', (page) => {
  const broken = linksOf(page).filter((link) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(target) || stubs.includes(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test('the README lists every page of the manual', () => {
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(manual));
});

// Earlier releases printed these paths, or wrote them into settings and units that people still have.
test.each(['architecture', 'broker', 'configuration', 'containers', 'deployment', 'security', 'sensors'])(
  'docs/%s.md is still a page, or points to it',
  (name) => {
    const path = `docs/${name}.md`;
    const targets = manual.includes(path) ? [path] : linksOf(path).map((link) => join('docs', link));
    expect(
      targets.filter((target) => manual.includes(target) && target.endsWith(`/${name}.md`)),
    ).toHaveLength(1);
  },
);

test('each page that an error, a starter or a comment names is there', () => {
  const folders = [
    'broker',
    'config',
    'deploy',
    'input',
    'protocol',
    'scripts',
    'sensors',
    'services',
    'test',
  ];
  const named = ['Dockerfile', 'docker-compose.yml', ...folders.flatMap(filesIn)].flatMap(
    (file) => textOf(file).match(/\bdocs\/[\w/-]+\.md/g) ?? [],
  );
  expect(named).toContain('docs/upgrading.md');
  expect(named.filter((page) => !pages.includes(page))).toEqual([]);
});
