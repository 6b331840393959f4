import { join } from 'node:path';
import { SERVICE_FOLDERS } from './folders.ts';

/** Anyone may add a file, but only the agent may list the folder or remove another's file. */
export const REPORTS_FOLDER_MODE = 0o1733;

/** Where `wrap` leaves its reports. The service's state is closed to other users, so its unit makes a folder for them. */
export function reportsFolder(stateDir: string): string {
  return stateDir === SERVICE_FOLDERS.state ? '/var/cache/probe-agent' : join(stateDir, 'reports');
}
