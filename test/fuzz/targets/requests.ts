// What a command, a deploy, a browser or a probe's options ask for.
import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { parse as parseQuery } from 'node:querystring';
import { text as readText } from 'node:stream/consumers';
import { unpackKit } from '../../../src/admin/deploy/unpack.ts';
import { UserError } from '../../../src/base/errors.ts';
import { parseCursor } from '../../../src/cortex/api/paging.ts';
import { Refused } from '../../../src/cortex/refusal.ts';
import { eachRoute } from '../../../src/model/api/routes.ts';
import { Glob, SearchLimitError } from '../../../src/probes/builtins/glob.ts';
import { askDaemon, serveControl } from '../../../src/service/control.ts';
import { FileTree } from '../../../src/system/host/file-tree.ts';
import { Host } from '../../../src/system/host/host.ts';
import { writeFiles } from '../../support/files.ts';
import { ofText, type Targets } from '../target.ts';

/** Each line is `PATH CHECKSUM`. Every link leads to a folder beside the kit, which must stay empty. */
function unpack(text: string, folder: string) {
  const [around, outside] = [join(folder, 'a/b/c'), join(folder, 'outside')];
  for (const path of [around, outside]) {
    rmSync(path, { recursive: true, force: true });
    mkdirSync(path, { recursive: true });
  }
  const checksums = text.split('\n', 50).map((line): [string, string] => {
    const [path, sum = ''] = line.split(' ');
    return [path, sum.startsWith('link:') ? `link:${outside}` : sum];
  });
  let isUnpacked = true;
  try {
    unpackKit({ checksums, contents: checksums.map(() => 'aGk=') }, join(around, 'kit'));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    isUnpacked = false;
  }
  if (readdirSync(around).some((name) => name !== 'kit') || readdirSync(outside).length > 0)
    throw new Error('it wrote outside the kit');
  return isUnpacked;
}

async function request(bytes: Buffer, folder: string) {
  mkdirSync(folder, { recursive: true });
  const close = await serveControl(folder, { trigger: async ({ probes }) => probes.map((probe) => ({ probe })) });
  try {
    const reply = await readText(connect(join(folder, 'control.sock')).end(bytes)).catch(() => '');
    // It hangs up on a request that is too long.
    return reply !== '' && 'value' in JSON.parse(reply);
  } finally {
    close();
  }
}

async function readReply(bytes: Buffer, folder: string) {
  mkdirSync(folder, { recursive: true });
  const server = createServer({ allowHalfOpen: true }, (socket) => socket.resume().on('end', () => socket.end(bytes)));
  await once(server.listen(join(folder, 'control.sock')), 'listening');
  try {
    return (await askDaemon(folder, 'reload', {})) !== undefined;
  } finally {
    server.close();
  }
}

export const REQUESTS: Targets = {
  'kit-unpack': ofText(['default.yaml file:00\nprobes/day/a.sh script:00\ndata link:\ndata2/x file:00'], unpack),
  'control-request': { seeds: ['{"name":"trigger","input":{"probes":["A"],"force":false}}'], parse: request },
  'control-reply': { seeds: ['{"value":{"probes":3}}'], parse: readReply, refusals: [UserError] },
  glob: ofText(
    ['/srv/**/*.t[a-z]r', '/s?v/[!x]/b/**', '/srv/a/../a/b/c.tar'],
    (pattern, root) => {
      writeFiles(root, { 'srv/a/b/c.tar': '', 'srv/.hidden': '' });
      return new Glob(new FileTree(new Host(root), 60_000), () => true).search(pattern);
    },
    SearchLimitError,
  ),
  'api-query': ofText(
    ['limit=20&cursor=40', 'since=24h&until=2026-03-01T12:00:00%2B01:00', 'status=crit&group=web&search=a+b&limit=5'],
    (text) => {
      const query = { ...parseQuery(text) };
      if (typeof query.cursor === 'string') parseCursor(query.cursor);
      return eachRoute().filter(({ spec }) => spec.query?.safeParse(query).success).length > 0;
    },
    Refused,
  ),
};
