/** The command line cannot be carried out as typed. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** Text that is no number stays text, so that validation can show it. */
export const numberOrText = (text: string): number | string =>
  text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
