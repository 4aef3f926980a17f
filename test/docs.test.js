import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { METHODS } from '../dist/rpc/contract/methods.js';
import { makeProgram } from '../dist/scripts/flags/program.js';
import { copyCheckout } from './support/checkout.js';
import { ROOT } from './support/command.js';
import { forkStory, modelStory, physicsStory } from './support/stories.js';
import { suite } from './support/suite.js';

const test = suite('the docs', { timeoutMs: 400_000 });

const PAGES = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
const checkout = () => ({ cwd: copyCheckout({ built: true }) });
/** npx takes seconds to find the command, so only one story goes through it. */
const quickCheckout = () => ({ ...checkout(), npx: 'npx() { shift; node dist/scripts/zeq.js "$@"; }\n' });

test("the README sells llama-server's model, and bills the usage in its reply", () => modelStory(quickCheckout()), {
  programs: ['llama-server', 'curl'],
});
test('it goes from nothing to a paid call, a transferred coin and a verified proof', () => forkStory(quickCheckout()));
test('it goes from `npm start` to a verified receipt of physics', () => physicsStory(checkout()));

const tableOf = (headings, rows) =>
  [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** Holds the part of a page between `<!-- name -->` and `<!-- /name -->` to this text. WRITE_DOCS=1 writes it again. */
function assertGenerated(page, name, part) {
  const path = join(ROOT, 'docs', page);
  const marked = new RegExp(`(<!-- ${name} -->).*(<!-- /${name} -->)`, 's');
  const text = readFileSync(path, 'utf8');
  assert.match(text, marked);
  const wanted = text.replace(marked, (_, start, end) => [start, part, end].join('\n\n'));
  const unpadded = (markdown) => markdown.replace(/ +/g, ' ').replace(/-{3,}/g, '---');
  if (unpadded(text) === unpadded(wanted)) return;
  assert.ok(process.env.WRITE_DOCS, `docs/${page} is out of date; run WRITE_DOCS=1 node test/docs.test.js`);
  writeFileSync(path, wanted);
}

test('the list of methods is the method table', () => {
  const rows = [...METHODS].map(([name, { route, access, scope, summary }]) => [
    `\`${route}\``,
    `\`${name}\``,
    access,
    scope,
    summary,
  ]);
  assertGenerated('reference/api.md', 'methods', tableOf(['Route', 'Method', 'Access', 'Scope', 'Does'], rows));
});

/** What `zeq help` prints for each command below this one that has no commands of its own. */
function helpPages(command, name) {
  if (command.commands.length > 0) return command.commands.flatMap((each) => helpPages(each, `${name} ${each.name()}`));
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text), getOutHelpWidth: () => 120 }).outputHelp();
  return [`## ${name}\n\n\`\`\`text\n${help.replace(/^ +-h, --help .*\n/m, '').trim()}\n\`\`\``];
}

test('the reference of commands is their help', () => {
  assertGenerated('reference/commands.md', 'commands', helpPages(makeProgram(), 'zeq').join('\n\n'));
});

test('every link leads to a file and a heading', () => {
  const broken = [];
  for (const page of ['README.md', ...PAGES.map((name) => `docs/${name}`)]) {
    const text = readFileSync(join(ROOT, page), 'utf8');
    for (const [link, file, anchor] of text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
      const heading = anchor && new RegExp(`^#+ ${anchor.replaceAll('-', '\\W+')}$`, 'im');
      if (!existsSync(target) || (heading && !heading.test(readFileSync(target, 'utf8'))))
        broken.push(`${page}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});

test('the index lists every page', () => {
  const index = readFileSync(join(ROOT, 'docs/README.md'), 'utf8');
  assert.deepEqual(
    PAGES.filter((name) => !index.includes(`](${name})`)),
    ['README.md'],
  );
});

test.run();
