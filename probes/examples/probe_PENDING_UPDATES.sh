#!/bin/bash
# Counts the packages that can be updated, and warns of security updates. Suits daily_at_midnight.
# It needs no root and no network, so it knows only what the host's last refresh of its package lists found.
# shellcheck source=lib/probe.sh
. "${PROBE_LIB:-/opt/probe-agent/current/lib/probe.sh}"
export LC_ALL=C

if command -v apt-get >/dev/null; then
  plan=$(apt-get --simulate -o Debug::NoLocking=true dist-upgrade)
  updates=$(awk '/^Inst / { n++ } END { print n + 0 }' <<<"$plan")
  security=$(awk '/^Inst .*\(.*[Ss]ecurity/ { n++ } END { print n + 0 }' <<<"$plan")
elif command -v dnf >/dev/null; then
  count() { dnf --quiet --cacheonly repoquery --upgrades --latest-limit=1 "$@" | wc -l; }
  updates=$(count)
  security=$(count --security)
else
  die 69 'found neither apt-get nor dnf'
fi

sample updates "$updates"
sample security_updates "$security"
if ((security > 0)); then status warn "security updates are pending: $security of $updates updates"; fi
