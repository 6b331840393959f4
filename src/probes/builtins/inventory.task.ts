import { cpu } from 'systeminformation/linux/cpu';
import { system } from 'systeminformation/linux/system';
import { Host } from '../../system/host/host.ts';
import { type Identity, readIdentity } from '../../system/host/identity.ts';
import { serveTask } from '../../system/process/serve-task.ts';

export async function takeInventory(root: string): Promise<Identity> {
  const identity = await readIdentity(new Host(root));
  // systeminformation can only describe the system that it runs on.
  if (root !== '/') return identity;
  // Its osInfo() is left alone, because that asks DNS for the host's full name.
  // These two fail without lscpu or a shell, and then the values from the host's files are used.
  const [processor, computer] = await Promise.all([cpu().catch(() => undefined), system().catch(() => undefined)]);
  return {
    ...identity,
    cpu: {
      vendor: processor?.manufacturer || identity.cpu.vendor,
      model: processor?.brand || identity.cpu.model,
      sockets: processor?.processors || identity.cpu.sockets,
      cores: processor?.physicalCores || identity.cpu.cores,
      threads: processor?.cores || identity.cpu.threads,
    },
    machine: {
      ...identity.machine,
      vendor: computer?.manufacturer || identity.machine.vendor,
      model: identity.machine.model ?? (computer?.model || undefined),
      virtual: computer?.virtual ?? identity.machine.virtual,
    },
  };
}

await serveTask(takeInventory);
