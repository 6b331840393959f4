import { isRegex } from '../../../base/text/regex.ts';
import { type Builtin, defineBuiltin } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { Saved } from './saved.ts';

const samples = {
  matches: { help: 'Lines since the last run that match and are not ignored. `warn` from 1.' },
  lines: { help: 'All lines since the last run.' },
};

export const log: Builtin = defineBuiltin({
  name: 'LOG',
  summary: 'New lines that match a pattern, in log files or in the journal.',
  samples,
  options: ({ z, list, text, path, boolean }) => {
    const filled = text.refine((value) => value !== '', 'must not be empty');
    const patterns = list(filled).refine(
      (all) => all.every(isRegex),
      'must be JavaScript regular expressions, without slashes around them',
    );
    return z
      .strictObject({
        file: list(path)
          .optional()
          .describe('Files, or patterns as for FILE. Their rotated copies are found without being named.'),
        unit: list(filled).optional().describe('systemd units, by name or pattern, whose journal to read.'),
        match: patterns
          .optional()
          .describe('Regular expressions, of which a line must match one. The default is every line.'),
        ignore: patterns.optional().describe('Regular expressions for lines that do not count.'),
        ignore_case: boolean.default(false).describe('Whether capital and small letters count as the same.'),
        required: boolean.default(true).describe('Whether it is `unknown` when a file or unit does not exist.'),
      })
      .refine(({ file, unit }) => !file?.length !== !unit?.length, 'needs file or unit, and not both');
  },
  create: ({ host, options, agent, thresholded }) => {
    const { file, unit, required } = options;
    const saved = new Saved<{ source: string; place: unknown }>(agent, 'log.json');
    const source = file?.length ? 'file' : 'unit';
    return async (limits) => {
      const { Scan } = await import('./log/scan.ts');
      const scan = new Scan(options, limits);
      const before = saved.get();
      const earlier = before?.source === source ? before.place : undefined;
      if (saved.isDamaged) scan.problems.push('the saved place cannot be read, so lines may have been missed');
      const place = file?.length
        ? await (await import('./log/files.ts')).readFiles({ host, patterns: file, required, scan, limits }, earlier)
        : await (await import('./log/journal.ts')).readJournal(
            { host, units: unit ?? [], required, scan, limits },
            earlier,
          );
      // A run that was cut off reports nothing, so the next one must read its lines again.
      limits.signal.throwIfAborted();
      if (place !== undefined) saved.set({ source, place });
      const reading = scan.reading(earlier === undefined, !thresholded?.includes('matches'));
      const isUnread = scan.lines === 0 && reading.unmeasured !== undefined;
      const found = isUnread ? [] : samplesOf(samples, { matches: scan.matches, lines: scan.lines });
      return { kind: 'read', reading: { ...reading, samples: found } };
    };
  },
});
