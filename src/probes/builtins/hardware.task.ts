import * as si from 'systeminformation/linux';
import { serveTask } from '../../system/process/serve-task.ts';
import { amount, fact, type HardwareReport, ordered, total } from '../formats/hardware-report.ts';

const MEMORY_STEP = 128 * 1024 * 1024;

/** The hardware of a machine that has no lshw. */
export async function describeHardware(): Promise<HardwareReport> {
  const [system, chassis, board, bios, cpu, banks, disks, interfaces, displays] = await Promise.all([
    si.system(),
    si.chassis(),
    si.baseboard(),
    si.bios(),
    si.cpu(),
    si.memLayout(),
    si.diskLayout(),
    si.networkInterfaces(),
    si.gpu(),
  ]);
  const sockets = amount(cpu.processors) ?? 1;
  // Where it cannot see the banks, the library makes up one without a name or type, of the kernel's total.
  const memory = banks
    .filter((bank) => amount(bank.size) && (fact(bank.bank) ?? fact(bank.type)))
    .map((bank) => ({
      id: fact(bank.bank) ?? 'bank',
      description: fact(bank.type),
      product: fact(bank.partNum),
      vendor: fact(bank.manufacturer),
      serial: fact(bank.serialNum),
      size_bytes: amount(bank.size),
    }));
  return {
    source: 'systeminformation',
    partial: process.geteuid?.() === 0 ? undefined : true,
    product: fact(system.model),
    vendor: fact(system.manufacturer),
    version: fact(system.version),
    serial: fact(system.serial),
    configuration: { chassis: fact(chassis.type), sku: fact(system.sku), uuid: fact(system.uuid) },
    board: {
      product: fact(board.model),
      vendor: fact(board.manufacturer),
      serial: fact(board.serial),
      version: fact(board.version),
    },
    firmware: { vendor: fact(bios.vendor), version: fact(bios.version), date: fact(bios.releaseDate) },
    // The kernel's total moves a little from boot to boot.
    memory_bytes: total(memory, 'size_bytes') ?? amount(Math.ceil((banks[0]?.size ?? 0) / MEMORY_STEP) * MEMORY_STEP),
    processors: Array.from({ length: sockets }, (_, socket) => ({
      id: `cpu@${socket}`,
      product: fact(cpu.brand),
      vendor: fact(cpu.manufacturer),
      cores: amount(cpu.physicalCores / sockets),
      threads: amount(cpu.cores / sockets),
    })),
    memory: ordered(memory),
    disks: ordered(
      disks.map((disk) => ({
        id: fact(disk.serialNum) ?? disk.device,
        product: fact(disk.name),
        vendor: fact(disk.vendor),
        serial: fact(disk.serialNum),
        firmware: fact(disk.firmwareRevision),
        size_bytes: amount(disk.size),
      })),
    ),
    controllers: [],
    network: ordered(
      [interfaces]
        .flat()
        .filter(({ internal, virtual }) => !internal && !virtual)
        .map(({ iface, model, vendor, mac, type }) => ({
          id: iface,
          product: fact(model),
          vendor: fact(vendor),
          mac: type === 'wireless' ? undefined : fact(mac),
        })),
    ),
    displays: ordered(
      displays.map(({ busAddress, model, vendor }) => ({
        id: fact(busAddress) ?? 'display',
        product: fact(model),
        vendor: fact(vendor),
      })),
    ),
  };
}

await serveTask(describeHardware);
