# yaml-language-server: $schema=../probe-agent.schema.json
#
# The settings of several hosts. Groups apply in the order of their file names, after default.yaml.

# Short or full names, with * ? and [0-9] as in a shell.
hosts: ["example-web-*", "*.group.example"]

probes:
  # A lone number on stdout becomes the sample "value".
  MAIL_QUEUE:
    run: find /var/spool/mail -type f | wc -l
    every: 5m
    warn: value > 100
