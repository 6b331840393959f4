import { serveTask } from '../exec/serve-task.ts';
import { adjtimex } from '../host/adjtimex.ts';

await serveTask(adjtimex);
