import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { namedPrograms } from '../../../src/probes/jobs/named-programs.ts';
import { parseEnvironmentFile } from '../../../src/probes/jobs/user-environment.ts';
import { whoElseCanChange } from '../../../src/system/host/path-owners.ts';
import { scratch } from '../../support/scratch.ts';

const uid = process.getuid?.() ?? 0;

function site() {
  const dir = scratch({ 'bin/tool': '#!/bin/sh\n', 'open/tool': '', 'job.py': '', 'data.txt': '' });
  for (const path of ['bin', 'bin/tool', 'open/tool']) chmodSync(join(dir, path), 0o755);
  chmodSync(join(dir, 'open'), 0o777);
  return dir;
}

describe('who else can change a path', () => {
  test.each([
    ['bin/tool', undefined],
    ['bin/missing/too', undefined],
    ['open/tool', 'open is writable by everyone'],
    ['open/../bin/tool', 'open is writable by everyone'],
    ['to-open/tool', 'open is writable by everyone'],
    ['open/to-bin/tool', 'open is writable by everyone'],
    ['loop', 'loop has too many levels of symbolic links'],
  ])('%s', (path, problem) => {
    const dir = site();
    symlinkSync('open', join(dir, 'to-open'));
    symlinkSync(join(dir, 'bin'), join(dir, 'open/to-bin'));
    symlinkSync('loop', join(dir, 'loop'));
    expect(whoElseCanChange(`${dir}/${path}`, uid)).toBe(problem && `${dir}/${problem}`);
  });

  test('a sticky folder protects what is in it, and not a name that is free', () => {
    const open = join(site(), 'open');
    chmodSync(open, 0o1777);
    expect(whoElseCanChange(`${open}/tool`, uid)).toBeUndefined();
    for (const path of [`${open}/free`, open])
      expect(whoElseCanChange(path, uid)).toBe(`${open} is writable by everyone`);
  });

  test("a file's group counts", () => {
    const tool = join(site(), 'bin/tool');
    chmodSync(tool, 0o775);
    expect(whoElseCanChange(tool, uid)).toBe(`${tool} is writable by its group`);
  });
});

test.each([
  ['tool', ['bin/tool']],
  ['A=1 ./open/tool >data.txt 2>&1', ['open/tool']],
  ['cd open && ./tool', ['open/tool']],
  ['true; if ~/open/tool; then "bin"/tool | cat; fi', ['open/tool', 'bin/tool']],
  ['echo $(open/tool) # bin/tool', ['open/tool']],
  ['nice -n 5 timeout 3 open/tool bin/tool', ['open/tool']],
  ["flock -n data.txt -c 'open/tool'", ['open/tool']],
  ["bash -ec 'open/tool'", ['open/tool']],
  ['python3 -u job.py data.txt', ['job.py']],
  ['. ./job.py', ['job.py']],
  ['run-parts --report open', ['open', 'open/tool']],
  ['cat data.txt open/tool', []],
  ['cd "$SOMEWHERE" && open/tool', []],
])('the line %s names %j', (line, files) => {
  const dir = site();
  const named = namedPrograms(['/bin/sh', '-c', line], { path: `${dir}/bin:/usr/bin:/bin`, cwd: dir, home: dir });
  expect(named.filter((file) => file.startsWith(dir))).toEqual(files.map((file) => join(dir, file)));
});

test('/etc/environment is read without quotes, comments or expansion', () => {
  expect(parseEnvironmentFile('# A=1\nB="x y"\r\nexport C=$B\n\nnonsense\n')).toEqual({ B: 'x y', C: '$B' });
});

test("the helper for sandboxed runs has every restriction of the agent's unit", () => {
  const restrictions = (unit: string) =>
    readFileSync(`systemd/${unit}.service`, 'utf8').match(
      /^(NoNew|Restrict|Protect|Private|Device|Lock|SystemCall|ReadWrite).*/gm,
    );
  expect(restrictions('probe-agent-sandbox@')).toEqual(expect.arrayContaining(restrictions('probe-agent') ?? ['none']));
});
