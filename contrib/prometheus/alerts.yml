# Alerts for probe-agent. The thresholds live in the kit, so these rules follow each probe's own status.
groups:
  - name: probe-agent
    rules:
      # Remote write sends a status once for each run, and an instant query forgets it after five minutes. This holds
      # the status of an hourly or daily probe for as long as that probe is neither stale nor removed.
      - record: host_probe:probe_agent_probe_status:current
        expr: |
          (
            max by (host, probe) (probe_agent_probe_status)
            or max by (host, probe) (last_over_time(probe_agent_probe_status[26h]))
          )
          and on (host, probe) probe_agent_probe_stale == 0

      - alert: ProbeCritical
        expr: host_probe:probe_agent_probe_status:current == 2
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.probe }} on {{ $labels.host }} is crit"

      - alert: ProbeWarning
        expr: host_probe:probe_agent_probe_status:current == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.probe }} on {{ $labels.host }} is warn"

      - alert: ProbeUnknown
        expr: host_probe:probe_agent_probe_status:current == 3
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.probe }} on {{ $labels.host }} fails, or cannot tell"

      - alert: ProbeStale
        expr: max by (host, probe) (probe_agent_probe_stale) == 1 unless on (host) probe_agent_host_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.probe }} on {{ $labels.host }} is overdue"

      - alert: HostSilent
        expr: max by (host) (probe_agent_host_up) == 0
        labels:
          severity: critical
        annotations:
          summary: "The cortex does not hear from {{ $labels.host }}"

      # Without a cortex nobody reports a dead agent: its series just end. A host that was taken away on purpose fires
      # this too, for up to an hour.
      - alert: HostVanished
        expr: max by (host) (last_over_time(probe_agent_host_up[1h])) unless on (host) probe_agent_host_up
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The metrics of {{ $labels.host }} have stopped"

      - alert: DiskFillingUp
        expr: min by (host, mount) (probe_agent_disk_space_seconds_until_full) < 24 * 3600
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.mount }} on {{ $labels.host }} will be full in {{ $value | humanizeDuration }}"
