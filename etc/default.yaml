# yaml-language-server: $schema=probe-agent.schema.json
#
# Every host reads this file first. Then come groups/*.yaml, hosts/<name>.yaml and local.yaml, and later ones win.
# A saved change takes effect within 15 seconds, if it is valid.
#
#   probe-agent check    finds mistakes
#   probe-agent config   shows the merged config
#   probe-agent list     shows the other built-ins

defaults:
  flapping: true # a status that keeps changing is notified once
  # These apply unless you set others: retries: 2, retry_delay: 1s, kill_after: 5s
# Adds probes for the databases, web servers, certificates, disks and units that the host has. "probe-agent discover"
# shows them. Adjust one under "probes:" in the host's file, or switch it off there: NGINX: false
discover: true

probes:
  # A busy CPU is not a fault in itself, so it has no threshold here. To add one:
  #   CPU: { warn: busy_percent >= 95, for: 30 }
  CPU: true
  LOAD: true

  MEMORY:
    warn: used_percent >= 90 # cache that the kernel can drop does not count
    crit: used_percent >= 97
    for: 5 # runs in a row before the status changes

  DISK_SPACE:
    warn:
      - used_percent >= 85
      - inodes_used_percent >= 85
      - hours_until_full < 24 # a forecast from this host's own history
      # For the mounts that it matches, a line with labels replaces the one without:
      # - used_percent{mount="/backup"} >= 95
    crit:
      - used_percent >= 95
      - inodes_used_percent >= 95
    for: 3

  DISK_IO: true
  NETWORK: true

  PROCESS_COUNT:
    warn: zombie >= 200
    for: 10

  UPTIME: true

  # Daily: the OS, kernel, CPU, memory and addresses, and what has changed.
  INVENTORY: true

  # A built-in under a name of your own:
  # SHOP:
  #   type: HTTP
  #   with: { url: "https://shop.example/health" }

  # Any command or Nagios plugin. A script needs no entry: drop it into probes/every_minute/, probes/daily/ and so on.
  # BACKUP_AGE:
  #   run: /usr/lib/nagios/plugins/check_file_age -f /srv/backup.tar -w 90000 -c 180000
  #   every: day
  #   at: "03:30"

# Work that would be in a crontab. A job has no timeout, is not retried, and is crit when it fails.
# jobs:
#   DUMP:
#     cron: "30 2 * * *"
#     run: pg_dump -Fc shop > shop.dump
#     user: postgres
#     cwd: /srv/dump
#   BACKUP: { after: DUMP, run: [restic, backup, /srv], user: root, nice: 10 }

# These apply unless you set others:
# concurrency: 8 # child processes at once
# job_concurrency: 64 # jobs at once
# log: { level: info, max_size: 10MiB, keep: 14 }
# retention: { age: 30d, size: 256MiB }
