// Where web servers listen, from their config files. A port that cannot be read from these is not guessed.
import { posix } from 'node:path';
import { tryStat } from '../../base/files/try-stat.ts';
import type { Host } from '../../system/host/host.ts';
import { expand, readConfigFile } from './files.ts';
import { type Binding, parseBinding } from './sockets.ts';

export interface Site extends Binding {
  isTls: boolean;
  /** A name that it serves, without wildcards. */
  name?: string;
  /** Its certificate's file, which tells the sites that share one. */
  certificate?: string;
}

const MAX_FILES = 5000;
const NGINX_TOKEN = /#.*|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[;{}]|(?:\$\{\w+\}|\\.|[^\s;{}])+/g;
const HOST_NAME = /^[a-z\d][a-z\d-]*(\.[a-z\d-]+)+$/i;

/** The words of a directive, and the directives of its block. */
interface Directive {
  words: string[];
  block: Directive[];
}

/** Only `http` counts: what is under `stream` or `mail` speaks another protocol. */
export function nginxSites(host: Host, file: string): Site[] {
  const http = inBlock(readNginx(host, file), 'http').flatMap(({ block }) => block);
  return inBlock(http, 'server').flatMap(({ block }) => {
    const values = (name: string, from = block): string[] => inBlock(from, name).flatMap(({ words }) => words.slice(1));
    if (values('ssl_reject_handshake').includes('on')) return [];
    const listens = inBlock(block, 'listen').map(({ words }) => words.slice(1));
    const name = values('server_name').find((each) => HOST_NAME.test(each));
    const [certificate] = [...values('ssl_certificate'), ...values('ssl_certificate', http)];
    return (listens.length > 0 ? listens : [['80']]).flatMap(([address = '', ...flags]) => {
      const binding = parseBinding(address, 80);
      if (binding === undefined || flags.includes('quic') || flags.includes('proxy_protocol')) return [];
      return { ...binding, isTls: flags.includes('ssl'), name, certificate };
    });
  });
}

function inBlock(directives: Directive[], name: string): Directive[] {
  return directives.filter(({ words }) => words[0] === name);
}

function readNginx(host: Host, main: string): Directive[] {
  let files = 0;
  const read = (file: string, including: string[]): Directive[] => {
    if (including.includes(file) || ++files > MAX_FILES) return [];
    const top: Directive[] = [];
    const open = [top];
    let words: string[] = [];
    for (const token of readConfigFile(host, file).match(NGINX_TOKEN) ?? []) {
      if (token.startsWith('#')) continue;
      if (!/^[;{}]$/.test(token)) {
        words.push(unquoted(token));
        continue;
      }
      const current = open.at(-1) ?? top;
      const directive: Directive = { words, block: [] };
      if (token === '}') open.pop();
      else if (words[0] !== 'include') current.push(directive);
      else {
        for (const other of expand(host, posix.resolve(posix.dirname(main), words[1] ?? ''))) {
          for (const included of read(other, [...including, file])) current.push(included);
        }
      }
      if (token === '{') open.push(directive.block);
      words = [];
    }
    return top;
  };
  return read(main, []);
}

/** `root` is the ServerRoot. A port counts as TLS if its `Listen` says so, or a virtual host on it has `SSLEngine on`. */
export function apacheSites(host: Host, file: string, root: string): Site[] {
  const listens: Site[] = [];
  const virtualHosts: { ports: number[]; settings: Map<string, string> }[] = [];
  const seen = new Set<string>();
  let settings: Map<string, string> | undefined;
  const read = (path: string): void => {
    if (seen.has(path) || seen.add(path).size > MAX_FILES) return;
    const isFolder = tryStat(host.path(path))?.isDirectory();
    if (isFolder) for (const inside of expand(host, `${path}/*`)) read(inside);
    for (const line of readConfigFile(host, path).split('\n')) {
      const [first = '', ...rest] = line.replace(/>\s*$/, '').trim().split(/\s+/).map(unquoted);
      const [key, value = ''] = [first.toLowerCase(), rest[0]];
      if (key === 'include' || key === 'includeoptional') expand(host, posix.resolve(root, value)).forEach(read);
      else if (key === 'listen') {
        const binding = parseBinding(value);
        if (binding) listens.push({ ...binding, isTls: rest[1] === 'https' || (binding.port === 443 && !rest[1]) });
      } else if (key === '<virtualhost') {
        settings = new Map();
        virtualHosts.push({ ports: rest.flatMap((address) => parseBinding(address)?.port ?? []), settings });
      } else if (key === '</virtualhost') settings = undefined;
      else settings?.set(key, value);
    }
  };
  read(file);
  return listens.flatMap((listen) => {
    const secure = virtualHosts.filter(
      ({ ports, settings }) =>
        ports.includes(listen.port) &&
        (/^on$/i.test(settings.get('sslengine') ?? '') || settings.has('sslcertificatefile')),
    );
    if (secure.length === 0) return listen;
    return secure.map(({ settings }): Site => {
      const name = settings.get('servername')?.replace(/^\w+:\/\/|:\d+$/g, '') ?? '';
      const certificate = settings.get('sslcertificatefile');
      return { ...listen, isTls: true, name: HOST_NAME.test(name) ? name : undefined, certificate };
    });
  });
}

function unquoted(word: string): string {
  return word.replace(/^(["'])(.*)\1$/s, '$2');
}
