import type { VNode } from 'preact';
import { printable, printableLines } from '../../base/text/printable.ts';
import type { RunError } from '../../model/result.ts';
import { Card, Facts } from '../parts/page.tsx';

export function placeText({ file, line }: { file?: string; line?: number }): string {
  return printable([file, line].filter((part) => part !== undefined).join(':'));
}

function Output({ title, text }: { title: string; text: string }): VNode {
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      <pre>{printableLines(text.trimEnd())}</pre>
    </section>
  );
}

/** A job's `stderr` has its stdout too, in the order in which they were printed. */
export function Failure({ error, isJob }: { error: RunError; isJob?: boolean }): VNode {
  const { kind, message, exit_code, signal, command, line, stack = [], stderr } = error;
  const within = error.function === undefined ? '' : ` in ${printable(error.function)}`;
  return (
    <Card title="Why it failed">
      <Facts facts={{ Kind: <code>{kind}</code>, 'Exit code': exit_code, Signal: signal, Error: printable(message) }} />
      <div class="evidence">
        {(error.file !== undefined || command !== undefined) && (
          <section aria-label="Failing line">
            <h3>Failing line</h3>
            <div class="source">
              <code>{placeText(error) + within}</code>
              {command !== undefined && (
                <pre>
                  <span class="line-number">{line}</span>
                  <span>{printableLines(command)}</span>
                </pre>
              )}
            </div>
          </section>
        )}
        {stack.length > 0 && (
          <section aria-label="Call stack">
            <h3>Call stack, innermost first</h3>
            <ol class="stack">
              {stack.map((frame, depth) => (
                <li key={depth}>
                  <code>{printable(frame.function)}</code> <code class="muted">{placeText(frame)}</code>
                </li>
              ))}
            </ol>
          </section>
        )}
        {stderr && <Output title={isJob ? 'The end of its output' : 'Standard error'} text={stderr} />}
      </div>
    </Card>
  );
}
