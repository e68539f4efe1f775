export function actorOfFunction(name: string): string {
  return `function:${name}`;
}

export function actorOfKey(name: string): string {
  return `key:${name}`;
}

/** A token's subject, marked if it could be taken for a function, an API key or a rollout's judge. No two subjects give one actor. */
export function actorOfSubject(subject: string): string {
  return /^(?:token:)*(?:function:|key:|annal:rollout$)/.test(subject) ? `token:${subject}` : subject;
}
