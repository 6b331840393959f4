#!/bin/bash
# Warns of TCP ports that are open to the network and missing from a lookup table. Suits top_of_the_hour.
# The table is data/allowed-ports.txt in the kit: on each line a port, then what it is for.
# Without a table, this only counts.
# shellcheck source=lib/probe.sh
. "${PROBE_LIB:-/opt/probe-agent/current/lib/probe.sh}"
table=${PROBE_DATA_DIR:-$(dirname "$0")/../../data}/allowed-ports.txt

sockets=(/proc/net/tcp)
[[ ! -e /proc/net/tcp6 ]] || sockets+=(/proc/net/tcp6)
# State 0A is LISTEN. The kernel writes addresses in hex, low byte first: these are 127.x.x.x and ::1.
ports=$(awk '$4 == "0A" && $2 !~ /^((0+FFFF0000)?......7F|0+1000000):/ { sub(/.*:/, "", $2); print $2 }' "${sockets[@]}" | sort -u)
sample ports "$(wc -w <<<"$ports")"

if [[ ! -e $table ]]; then
  status ok "there is no $table to compare with"
  exit 0
fi

allowed=$(LC_ALL=C awk 'NR == 1 { sub(/^\357\273\277/, "") } $1 ~ /^[0-9]/ { printf " %d ", $1 }' "$table")
unexpected=()
for port in $ports; do
  [[ $allowed == *" $((16#$port)) "* ]] || unexpected+=("$((16#$port))")
done

sample unexpected_ports "${#unexpected[@]}"
if ((${#unexpected[@]} > 0)); then status warn "ports that the table does not allow: ${unexpected[*]}"; fi
