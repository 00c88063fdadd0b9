const NAME = /^[\p{L}_][\p{L}\p{M}\p{Nd}_]*$/u;

/** What keeps a name from being used in expressions, if anything. */
export function checkName(name: string): string | undefined {
  if (NAME.test(name)) return undefined;
  return `"${name}" cannot be used in an expression. Start a name with a letter, and go on with letters, digits or "_".`;
}

export function checkReservedRegion(name: string): string | undefined {
  if (name !== "boundary" && name !== "rest") return undefined;
  const meaning = name === "boundary" ? "the whole boundary" : "whatever the other parts leave";
  return `The name "${name}" is reserved for ${meaning}. Choose another.`;
}
