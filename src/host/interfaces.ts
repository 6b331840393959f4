const PLACEHOLDERS = 'lo|ifb\\d+|dummy\\d+|(tunl|sit|gre|gretap|erspan|ip6tnl|ip6gre|ip_vti|ip6_vti|teql|kube-ipvs)0';
const GUEST_LINKS =
  '(veth|cali|vb-|ve-).*|(vnet|macvtap|fwbr|fwln|fwpr|vif)\\d.*|(lxc|br-)[0-9a-f]{12}|tap[0-9a-f].{3,}';

/** Interfaces that say nothing about the host: loopback, the kernel's placeholders, and links that come and go with guests. */
export const NOISY_INTERFACES: RegExp = new RegExp(`^(${PLACEHOLDERS}|${GUEST_LINKS})$`);
