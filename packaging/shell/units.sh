# shellcheck shell=sh disable=SC2034 # The scripts that include this file use its variables.
# Part of every install script of the .deb and the .rpm.
kit=/etc/probe-agent
units='@UNITS@'
to_restart=/run/probe-agent.restart

systemd_runs() { [ -d /run/systemd/system ]; }

# Adds the units that run now to those that restart_noted will restart.
note_running() {
  systemd_runs || return 0
  for unit in $units; do
    # The root helper is never restarted: a job runs on through an upgrade.
    case $unit in *@.service | *.socket) continue ;; esac
    if systemctl --quiet is-active "$unit"; then echo "$unit" >>"$to_restart"; fi
  done
}

restart_noted() {
  systemd_runs || return 0
  systemctl daemon-reload
  [ -f "$to_restart" ] || return 0
  # A bad kit is no reason to leave the package half configured.
  sort -u "$to_restart" | xargs systemctl restart || true
  rm "$to_restart"
}

stop_units() {
  systemd_runs || return 0
  for unit in $units; do
    case $unit in *@.service | *.socket) continue ;; esac
    if systemctl --quiet cat "$unit" >/dev/null 2>&1; then systemctl stop "$unit"; fi
  done
}

# This ends the jobs that are still running.
stop_jobs() {
  if systemd_runs; then systemctl stop 'probe-agent-*.socket' 'probe-agent-user@*' 'probe-agent-sandbox@*'; fi
}
