const CODES = { red: 31, green: 32, yellow: 33, bold: 1, dim: 2 };

export type Colour = keyof typeof CODES;

/** Colours text that is meant for standard output, if that is a terminal. For NO_COLOR, see no-color.org. */
export function paint(text: string, colour: Colour | undefined): string {
  const { NO_COLOR, TERM } = process.env;
  return colour && process.stdout.isTTY && !NO_COLOR && TERM !== 'dumb' ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text;
}
