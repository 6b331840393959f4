/** A script that works as it is, under the agent and by hand. `library` is the absolute path of lib/probe.sh. */
export function skeleton(name: string, library: string): string {
  return `#!/bin/bash
# ${name}: say here what this measures.
# Try it with: probe-agent once ${name} --trace

# The library turns on strict mode, so the first command that fails ends the run, and the agent names its line.
# shellcheck source=/dev/null
. "\${PROBE_LIB:-${library.replace(/[$`"\\}]/g, '\\$&')}}"

require find wc

# Put your own measurement in place of this one.
folder=/etc
entries=$(find "$folder" -mindepth 1 -maxdepth 1 | wc -l)

# sample NAME VALUE [UNIT] [LABEL=VALUE...]
sample entries "$entries" folder="$folder"

# A threshold can live here, or in the YAML as \`warn: entries > 10000\`.
if ((entries > 10000)); then
  status warn "$folder has $entries entries"
fi
`;
}
