#!/bin/bash
# Warns of lines that a file has more than once, apart from blank ones and comments. Suits daily_at_midnight.
# Arguments: [FILE...]. The lines are not shown, as they may be secret.
# shellcheck source=lib/probe.sh
. "${PROBE_LIB:-/opt/probe-agent/current/lib/probe.sh}"
(($# > 0)) || set -- /etc/passwd /etc/group

for file; do
  [[ -r $file ]] || die 66 "cannot read $file"
  found=$(LC_ALL=C awk '
    NR == 1 { sub(/^\357\273\277/, "") }
    { sub(/[ \t\r]+$/, "") }
    !/^[ \t]*(#|$)/ && seen[$0]++ && !n++ { first = NR }
    END { print n + 0, first + 0 }' <"$file")
  sample duplicates "${found% *}" file="$file"
  if ((${found% *} > 0)); then status warn "$file repeats a line, first at line ${found#* }"; fi
done
