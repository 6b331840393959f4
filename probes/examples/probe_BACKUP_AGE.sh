#!/bin/bash
# Reports the age and size of the newest file below a folder. Suits top_of_the_hour.
# Arguments: [FOLDER [HOURS]]. It warns past HOURS, and is critical past twice that or with no backup at all.
# Without a folder it looks at /var/backups and only reports, since the files there need not change each day.
# shellcheck source=lib/probe.sh
. "${PROBE_LIB:-/opt/probe-agent/current/lib/probe.sh}"
folder=${1:-/var/backups}
hours=${2:-26}
[[ $hours =~ ^[1-9][0-9]*$ ]] || die 64 "HOURS must be a whole number, not $hours"

newest=
if [[ -d $folder ]]; then
  newest=$(find -H "$folder" -name lost+found -prune -o -type f -printf '%Ts %s\n' | sort -n | tail -n 1)
fi

if [[ ! $newest ]]; then
  if (($# > 0)); then verdict=crit; else verdict=ok; fi
  status "$verdict" "there is no backup in $folder"
  exit 0
fi

age=$(($(date +%s) - ${newest% *}))
sample age_seconds "$age" s
sample size_bytes "${newest#* }" B

if (($# > 0 && age > hours * 3600)); then
  if ((age > 2 * hours * 3600)); then verdict=crit; else verdict=warn; fi
  status "$verdict" "the newest backup in $folder is $((age / 3600)) hours old"
fi
