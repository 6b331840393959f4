import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { scratch } from './scratch.ts';

/** Debian's Alertmanager at a loopback URL, with no cluster and no receiver. Returns the function that stops it. */
export function startAlertmanager(url: string) {
  const cwd = scratch({ 'config.yml': 'route: { receiver: nobody }\nreceivers: [{ name: nobody }]\n' });
  const flags = ['--config.file=config.yml', '--storage.path=.', '--cluster.listen-address='];
  const child = spawn('prometheus-alertmanager', [...flags, `--web.listen-address=${new URL(url).host}`], {
    cwd,
    stdio: 'ignore',
  });
  const exited = once(child, 'exit');
  const stop = async () => void (child.kill('SIGKILL') && (await exited));
  onTestFinished(stop);
  return stop;
}
