import { networkInterfaces } from 'node:os';
import type { Host } from './host.ts';

const PLACEHOLDERS = 'lo|ifb\\d+|dummy\\d+|(tunl|sit|gre|gretap|erspan|ip6tnl|ip6gre|ip_vti|ip6_vti|teql|kube-ipvs)0';
const GUEST_LINKS =
  '(veth|cali|vb-|ve-).*|(vnet|macvtap|fwbr|fwln|fwpr|vif)\\d.*|(lxc|br-)[0-9a-f]{12}|tap[0-9a-f].{3,}';

/** Interfaces that say nothing about the host: loopback, the kernel's placeholders, and links that come and go with guests. */
export const NOISY_INTERFACES: RegExp = new RegExp(`^(${PLACEHOLDERS}|${GUEST_LINKS})$`);

/** These are up only while a guest runs. */
const GUEST_BRIDGES = /^(docker|podman|virbr|lxcbr|lxdbr|cni)\d+$/;
const IFA_F_TEMPORARY = 0x01;

/** `id` is the address itself. */
type Address = { id: string; interface?: string };

/** proc/net shows the network of whoever reads it, which from a container is not the host's. */
export function peekNetwork(host: Host, file: string): string | undefined {
  return (host.root === '/' ? undefined : host.peek(`proc/1/net/${file}`)) ?? host.peek(`proc/net/${file}`);
}

/** The addresses that last: no loopback, link-local or temporary ones. */
export function readAddresses(host: Host): Address[] {
  const all = [...(host.root === '/' ? ownIpv4() : routedIpv4(host)), ...ipv6(host)];
  const lasting = all.filter(
    ({ id, interface: name = '' }) =>
      !/^(127\.|169\.254\.)/.test(id) && !NOISY_INTERFACES.test(name) && !GUEST_BRIDGES.test(name),
  );
  return [...new Map(lasting.map((address) => [address.id, address])).values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

function ownIpv4(): Address[] {
  return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses.filter(({ family }) => family === 'IPv4').map(({ address }) => ({ id: address, interface: name })),
  );
}

/** No file lists IPv4 addresses by interface, so each local one goes with the narrowest route that holds it. */
function routedIpv4(host: Host): Address[] {
  const routes = (peekNetwork(host, 'route') ?? '')
    .split('\n')
    .map((line) => line.split(/\s+/))
    .filter(([, , gateway]) => gateway === '00000000')
    .map(([name, network, , , , , , mask]) => ({ name, network: Number(`0x${network}`), mask: Number(`0x${mask}`) }))
    .sort((a, b) => b.mask - a.mask);
  const locals = (peekNetwork(host, 'fib_trie') ?? '').matchAll(/-- ([\d.]+)\n(?: +\/.*\n){0,3}? +\/32 host LOCAL/g);
  return [...locals].map(([, id = '']) => {
    const bits = id.split('.').reduceRight((sum, part) => sum * 256 + Number(part), 0);
    return { id, interface: routes.find(({ network, mask }) => (bits & mask) >>> 0 === network)?.name };
  });
}

function ipv6(host: Host): Address[] {
  const globals = (peekNetwork(host, 'if_inet6') ?? '').matchAll(/^([0-9a-f]{32}) \S+ \S+ 00 ([0-9a-f]+) +(\S+)/gm);
  return [...globals]
    .filter(([, , flags]) => (Number(`0x${flags}`) & IFA_F_TEMPORARY) === 0)
    .map(([, digits = '', , name]) => {
      const shortened = new URL(`http://[${digits.replace(/.{4}(?=.)/g, '$&:')}]`).hostname;
      return { id: shortened.slice(1, -1), interface: name };
    });
}
