import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';

/** A mail server on loopback that keeps each mail. Its certificate is self-signed, and for another name. */
export async function startSmtp(options = {}) {
  const mails: { to: string[]; text: string }[] = [];
  const server = new SMTPServer({
    allowInsecureAuth: true,
    closeTimeout: 100,
    onAuth: ({ password }, _, done) =>
      password === 'sesame-1234' ? done(null, { user: 'ann' }) : done(new Error(`${password} is wrong`)),
    onData: async (stream, { envelope }, done) => {
      const to = envelope.rcptTo.map(({ address }) => address);
      mails.push({ to, text: Buffer.concat(await stream.toArray()).toString() });
      done();
    },
    ...options,
  }).on('error', () => {});
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
  const { port } = server.server.address();
  return { mails, email: { host: '127.0.0.1', port, to: 'ops@example.org', user: 'ann', password: 'sesame-1234' } };
}
