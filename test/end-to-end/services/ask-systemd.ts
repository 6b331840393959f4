// Runs in a test machine. It prints what the agent's own D-Bus client finds: of the failed units, or of the given ones.
import { failedUnits, unitProperties } from '../../../src/system/systemd/unit-queries.ts';

const [properties, ...units] = process.argv.slice(2);
const { signal } = new AbortController();
const answer = properties ? unitProperties(units, properties.split(','), signal) : failedUnits(signal);
console.log(JSON.stringify((await answer) ?? null));
