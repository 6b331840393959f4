# yaml-language-server: $schema=../probe-agent.schema.json
#
# The settings of one host. Copy this file to <name>.yaml, with the name that `hostname -s` or `hostname -f` prints.
# It needs only what differs from default.yaml and the groups.

probes:
  # Runs more often, and keeps the thresholds of default.yaml.
  MEMORY:
    every: 15s

  # A list replaces the earlier one, and null removes a setting.
  DISK_SPACE:
    warn: null
    crit:
      - used_percent >= 95
      - used_percent{mount="/backup"} >= 99

  # Off on this host.
  DISK_IO: false
