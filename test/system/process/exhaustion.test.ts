import { expect, test } from 'vitest';
import { startAgent } from './support.ts';

test.each(['on', 'off'])(
  'with no free descriptors a run fails or ends cleanly, and the next works (native %s)',
  async (native) => {
    const { attempts } = await startAgent(
      `const held = [];
     const exhaust = () => { try { for (;;) held.push(fs.openSync('/dev/null')); } catch {} };
     await attempt('echo 1');
     const deadline = new AbortController();
     setTimeout(() => { exhaust(); deadline.abort(); }, 100);
     await attempt('trap "" TERM; sleep 600', { signal: deadline.signal });
     exhaust();
     await attempt('echo 2');
     for (const fd of held) fs.closeSync(fd);
     await attempt('echo 3');`,
      ['sh', '-c', `ulimit -n 256; PROBE_AGENT_NATIVE=${native} exec "$@"`, 'sh'],
    );
    expect(await attempts).toMatchObject([
      { reading: { samples: [{ value: 1 }] } },
      { error: { kind: 'timeout' } },
      { error: { kind: 'internal', message: 'cannot start /bin/sh: the agent has no free file descriptors' } },
      { reading: { samples: [{ value: 3 }] } },
    ]);
  },
);
