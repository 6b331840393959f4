/** For each language, a probe that works as it is. `library` is the absolute path of lib/probe.sh. */
export const SKELETONS = {
  bash: { ending: 'sh', text: bash },
  python: { ending: 'py', text: python },
  typescript: { ending: 'ts', text: typescript },
} satisfies Record<string, { ending: string; text: (name: string, library: string) => string }>;

function bash(name: string, library: string): string {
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

function python(name: string): string {
  return `#!/usr/bin/env python3
# ${name}: say here what this measures.
# Try it with: probe-agent once ${name} --trace
#
# The next line tells the agent how to read the output.
# probe-agent format: result
import json
import os

# Put your own measurement in place of this one. An exception fails the run, and the agent names its line.
folder = "/etc"
entries = len(os.listdir(folder))

# A threshold can live here, or in the YAML as \`warn: entries > 10000\`.
print(json.dumps({
    "status": "warn" if entries > 10000 else "ok",
    "message": f"{folder} has {entries} entries",
    "samples": [{"name": "entries", "value": entries, "labels": {"folder": folder}}],
}))
`;
}

function typescript(name: string): string {
  return `// ${name}: say here what this measures.
// Try it with: probe-agent once ${name} --trace
import { readdir } from 'node:fs/promises';
import type { ProbeOutput } from 'probe-agent';

export default async function measure(): Promise<ProbeOutput> {
  // Put your own measurement in place of this one. An exception fails the run, and the agent names its line.
  const folder = '/etc';
  const entries = (await readdir(folder)).length;

  // A threshold can live here, or in the YAML as \`warn: entries > 10000\`.
  return {
    status: entries > 10000 ? 'warn' : 'ok',
    message: \`\${folder} has \${entries} entries\`,
    samples: [{ name: 'entries', value: entries, labels: { folder } }],
  };
}
`;
}
