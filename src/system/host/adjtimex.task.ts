import { serveTask } from '../process/serve-task.ts';
import { adjtimex } from './adjtimex.ts';

await serveTask(adjtimex);
