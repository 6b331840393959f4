# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: each status has its alert
    interval: 1m
    input_series:
      - series: 'probe_agent_probe_status{host="web1",probe="CPU"}'
        values: "0 0 1x9 2x2 3x9"
      - series: 'probe_agent_probe_stale{host="web1",probe="CPU"}'
        values: "0x30"
    alert_rule_test:
      - eval_time: 1m
        alertname: ProbeWarning
        exp_alerts: []
      - eval_time: 4m
        alertname: ProbeWarning
        exp_alerts: []
      - eval_time: 8m
        alertname: ProbeWarning
        exp_alerts:
          - exp_labels: { severity: warning, host: web1, probe: CPU }
            exp_annotations: { summary: "CPU on web1 is warn" }
      - eval_time: 8m
        alertname: ProbeCritical
        exp_alerts: []
      - eval_time: 12m
        alertname: ProbeCritical
        exp_alerts:
          - exp_labels: { severity: critical, host: web1, probe: CPU }
            exp_annotations: { summary: "CPU on web1 is crit" }
      - eval_time: 16m
        alertname: ProbeCritical
        exp_alerts: []
      - eval_time: 21m
        alertname: ProbeUnknown
        exp_alerts:
          - exp_labels: { severity: warning, host: web1, probe: CPU }
            exp_annotations: { summary: "CPU on web1 fails, or cannot tell" }

  - name: a daily status from remote write holds until its probe is removed
    interval: 1m
    input_series:
      - series: 'probe_agent_probe_status{host="web1",probe="BACKUP"}'
        values: "2"
      - series: 'probe_agent_probe_stale{host="web1",probe="BACKUP"}'
        values: "0x120 stale"
    alert_rule_test:
      - eval_time: 2h
        alertname: ProbeCritical
        exp_alerts:
          - exp_labels: { severity: critical, host: web1, probe: BACKUP }
            exp_annotations: { summary: "BACKUP on web1 is crit" }
      - eval_time: 122m
        alertname: ProbeCritical
        exp_alerts: []

  - name: a stale probe is overdue, and no longer crit
    interval: 1m
    input_series:
      - series: 'probe_agent_probe_status{host="web1",probe="CPU"}'
        values: "2 2 stale"
      - series: 'probe_agent_probe_stale{host="web1",probe="CPU"}'
        values: "0 0 1x10"
      - series: 'probe_agent_host_up{host="web1"}'
        values: "1x12"
    alert_rule_test:
      - eval_time: 8m
        alertname: ProbeStale
        exp_alerts:
          - exp_labels: { severity: warning, host: web1, probe: CPU }
            exp_annotations: { summary: "CPU on web1 is overdue" }
      - eval_time: 8m
        alertname: ProbeCritical
        exp_alerts: []
      - eval_time: 8m
        alertname: HostSilent
        exp_alerts: []

  - name: a silent host is one alert
    interval: 1m
    input_series:
      - series: 'probe_agent_probe_stale{host="web1",probe="CPU"}'
        values: "0 0 1x10"
      - series: 'probe_agent_host_up{host="web1"}'
        values: "1 1 0x10"
    alert_rule_test:
      - eval_time: 8m
        alertname: HostSilent
        exp_alerts:
          - exp_labels: { severity: critical, host: web1 }
            exp_annotations: { summary: "The cortex does not hear from web1" }
      - eval_time: 8m
        alertname: ProbeStale
        exp_alerts: []
      - eval_time: 8m
        alertname: HostVanished
        exp_alerts: []

  - name: a host whose series end has vanished
    interval: 1m
    input_series:
      - series: 'probe_agent_host_up{host="web1"}'
        values: "1x5"
      - series: 'probe_agent_host_up{host="web2"}'
        values: "1x20"
    alert_rule_test:
      - eval_time: 9m
        alertname: HostVanished
        exp_alerts: []
      - eval_time: 20m
        alertname: HostVanished
        exp_alerts:
          - exp_labels: { severity: critical, host: web1 }
            exp_annotations: { summary: "The metrics of web1 have stopped" }

  - name: only a disk with less than a day left is filling up
    interval: 1m
    input_series:
      - series: 'probe_agent_disk_space_seconds_until_full{host="web1",mount="/var"}'
        values: "7200x20"
      - series: 'probe_agent_disk_space_seconds_until_full{host="web1",mount="/"}'
        values: "90000x20"
    alert_rule_test:
      - eval_time: 10m
        alertname: DiskFillingUp
        exp_alerts: []
      - eval_time: 16m
        alertname: DiskFillingUp
        exp_alerts:
          - exp_labels: { severity: warning, host: web1, mount: /var }
            exp_annotations: { summary: "/var on web1 will be full in 2h 0m 0s" }
