/** Masking shorter text would garble ordinary words, and show the secret by its gaps. */
const SHORTEST_MASKED = 8;
const IN_URLS = /([?&]api_key=)[^&\s"\\]+|(:\/\/[^\s/:@"]*:)[^\s/@"]+(?=@)/gi;

const secrets = new Set<string>();
let pattern: RegExp | undefined;

const spellings = (secret: string): string[] => [
  secret,
  JSON.stringify(secret).slice(1, -1),
  encodeURIComponent(secret.toWellFormed()),
];

/** From now on, `maskSecrets` hides this text, whether it stands plain, in JSON or in a URL. */
export function registerSecret(secret: string): void {
  if (secret.length < SHORTEST_MASKED || secrets.has(secret)) return;
  secrets.add(secret);
  pattern = undefined;
}

/** For handing to a worker process. */
export function registeredSecrets(): string[] {
  return [...secrets];
}

/** The last line of defence: code never logs a secret on purpose, but libraries' errors and senders' text may hold one. */
export function maskSecrets(text: string): string {
  if (text.includes('=') || text.includes('://')) text = text.replace(IN_URLS, '$1$2***');
  if (secrets.size === 0) return text;
  pattern ??= new RegExp(
    [...new Set([...secrets].flatMap(spellings))]
      .sort((a, b) => b.length - a.length)
      .map((secret) => secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
      .join('|'),
    'g',
  );
  return text.replace(pattern, '***');
}
