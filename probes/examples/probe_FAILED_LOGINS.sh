#!/bin/bash
# Counts the failed SSH logins of the last hour, and the addresses that they came from. Suits top_of_the_hour.
# It reads the journal, as the service may. Add a threshold in the YAML, such as `warn: failed_logins > 100`.
# shellcheck source=lib/probe.sh
. "${PROBE_LIB:-/opt/probe-agent/current/lib/probe.sh}"
require journalctl awk

# A user who may see only their own records would count 0. journalctl gives a hint of that, but does not fail.
notes=$(LC_ALL=C journalctl --lines=0 2>&1) || die 77 "cannot read the journal: $notes"
[[ $notes != *'not seeing messages'* ]] || die 77 'cannot read the journal; join the group systemd-journal'

# The client chooses the user's name, which may hold anything, so the address is counted from the end of the line.
counts=$(journalctl --quiet --since=-1h --output=cat --identifier=sshd --identifier=sshd-session | awk '
  /^Failed (password|keyboard-interactive[^ ]*) for / && !/^Failed [^ ]* for invalid user / { n++; from[$(NF - 3)] }
  /^Invalid user / { n++; from[$(NF - 2)] }
  /^Connection closed by authenticating user / { n++; from[$(NF - 3)] }
  END { for (address in from) sources++; print n + 0, sources + 0 }')

sample failed_logins "${counts% *}"
sample sources "${counts#* }"
