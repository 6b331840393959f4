import { ProcessStates } from '../../system/host/process-states.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, samplesOf } from './reading.ts';

const samples = {
  processes: { help: 'All processes, kernel threads included, as `ps -e` lists them.' },
  running: { help: 'Those that run or wait for a CPU (state R). The agent is one of them.' },
  blocked: { help: 'Those in uninterruptible sleep (state D), mostly waiting for a disk or a file server.' },
  zombie: { help: 'Those that have ended, and that their parent has not collected (state Z).' },
};

export const processCount: Builtin = defineBuiltin({
  name: 'PROCESS_COUNT',
  summary: 'How many processes there are, by state.',
  samples,
  create: ({ host }) => {
    const states = new ProcessStates(host);
    return fromHost(() => measured(samplesOf(samples, states.count())));
  },
});
