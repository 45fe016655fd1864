import { describe, expect, it } from 'vitest';
import { savedFiles } from './codecs.ts';
import { outputMatches, runDocExamples } from './doc-examples.ts';

const run = (markdown: string) => runDocExamples(savedFiles({ 'page.md': markdown.replaceAll('~~~', '```') }));

describe('runDocExamples', () => {
  it('saves files, follows its comments, and takes as output only what comes straight after', async () => {
    const examples = await run(`
~~~text file=in/a.txt
one
~~~
<!-- setup: echo two > b.txt -->
1. In a list:

   ~~~sh
   cat in/a.txt b.txt
   ~~~

   ~~~text
   one
   two
   ~~~
<!-- not run: it would fail -->
~~~sh
false
~~~
<!-- exit 3 --> <!-- with stderr -->
~~~sh
echo oops >&2; exit 3
~~~
~~~
oops
~~~
~~~sh
echo three
~~~
Prose.
~~~text
not its output
~~~
`);
    expect(examples.map(({ shown }) => shown)).toEqual([undefined, 'one\ntwo\n', 'oops\n', undefined]);
  });

  it.each([
    ['other output', '~~~sh\necho one\n~~~\n~~~text\ntwo\n~~~', 'page.md:1 shows other output'],
    ['a failure inside a pipe', '\n~~~sh\nfalse | cat\ntrue\n~~~', 'page.md:2'],
    ['no example', 'Prose.', 'has no example'],
  ])('fails for %s', async (_, markdown, message) => {
    await expect(run(markdown)).rejects.toThrow(message);
  });
});

it.each([
  ['a…d\n', 'abcd\n', false, true],
  ['a…d\n', 'a\nd\n', false, false],
  ['a\n…\nd\n', 'a\nb\nc\nd\n', false, true],
  ['a.c\n', 'abc\n', false, false],
  ['a\n', 'a\nb\n', false, false],
  ['a\nb\n', 'b\na\n', false, false],
  ['a\nb\n', 'b\na\n', true, true],
])('outputMatches(%j, %j, %s) is %s', (shown, actual, anyOrder, matches) => {
  expect(outputMatches(shown, actual, anyOrder)).toBe(matches);
});
