// Text to syntax tree, by precedence climbing. Nothing here knows what a name means.
import { ProblemError } from "../problem/errors.js";

export type Syntax = { readonly start: number; readonly end: number } & (
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "name" | "string"; readonly name: string }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Syntax[] }
  /** `name` is the operator: unary, binary, `?` with three arguments, `[]` for a list, or `index`. */
  | { readonly kind: "operator"; readonly name: string; readonly args: readonly Syntax[] }
);

/** Text with its place in the problem. */
export interface Source {
  readonly text: string;
  readonly path: string;
}

/** An error that shows where in the text the fault lies. */
export function faultAt({ text, path }: Source, start: number, message: string): ProblemError {
  const from = Math.max(0, start - 40);
  const excerpt = `${from > 0 ? "…" : ""}${text.slice(from, from + 80)}${text.length > from + 80 ? "…" : ""}`;
  return new ProblemError(path, `${message} (column ${start + 1} of "${excerpt.replace(/\s/g, " ")}")`);
}

interface Token {
  readonly kind: "number" | "name" | "string" | "raised" | "symbol" | "end";
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** Besides spaces, what pasted text has without showing it: soft hyphens, joiners and marks of direction. */
const BLANK = String.raw`\s\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2061\u2066-\u2069`;

/** One for each kind of token. */
const PATTERNS = [
  String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][-+−–]?\d+)?`,
  String.raw`[\p{L}_][\p{L}\p{M}\p{Nd}_]*`,
  `"[^"]*"|'[^']*'|[“„][^“”]*[“”]|[‘‚][^‘’]*[‘’]`,
  "[⁺⁻]?[⁰¹²³⁴-⁹]+",
  String.raw`\*\*|[<>=!]=|&&|\|\||[^${BLANK}]`,
];

const TOKEN = new RegExp(`[${BLANK}]*(?:(${PATTERNS.join(")|(")}))`, "uy");

/** Signs as they are pasted from a typeset page. U+2062 is the invisible product of MathML. */
const SPELLINGS = new Map([
  ["**", "^"],
  ...Object.entries({
    "-": "−–—‐‑‒",
    "*": "×·⋅∙∗✕⨯\u2062",
    "/": "÷∕⁄",
    "<=": "≤⩽≦",
    ">=": "≥⩾≧",
    "!=": "≠",
    "&&": "∧",
    "||": "∨",
    "!": "¬",
  }).flatMap(([plain, signs]) => [...signs].map((sign) => [sign, plain] as const)),
]);

/** East Asian keyboards type signs and digits of full width. Each stays one character, so that columns hold. */
const narrowed = (text: string): string =>
  text.replace(/"[^"]*"|'[^']*'|([！-＠［-＾｛-～])/gu, (all, wide) => wide?.normalize("NFKC") ?? all);

function tokenise(source: Source): Token[] {
  const [text, tokens] = [narrowed(source.text), [] as Token[]];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    const group = match.findIndex((part, k) => k > 0 && part !== undefined);
    const [raw, end] = [match[group]!, TOKEN.lastIndex];
    const kind = (["number", "name", "string", "raised", "symbol"] as const)[group - 1]!;
    tokens.push({ kind, text: SPELLINGS.get(raw) ?? raw, start: end - raw.length, end });
  }
  return [...tokens, { kind: "end", text: "", start: text.length, end: text.length }];
}

const numberOf = (text: string): number => Number(text.normalize("NFKC").replace(/[−–]/, "-"));

const [RELATION, CONDITIONAL, COMPARISON, UNARY] = [1, 2, 5, 8];
const PRECEDENCE = new Map(
  [["="], ["?"], ["||"], ["&&"], ["<", "<=", ">", ">=", "==", "!="], ["+", "-"], ["*", "/"], [], ["^"]].flatMap(
    (symbols, level) => symbols.map((symbol) => [symbol, level + 1] as const),
  ),
);
const MAX_DEPTH = 200;

const HINTS = new Map(
  Object.entries({
    "&": 'Write "&&" for "and".',
    "|": 'Write "||" for "or", and abs(a) for an absolute value.',
    "'": "Write dt(a) or dx(a) for a derivative.",
    "′": "Write dt(a) or dx(a) for a derivative.",
    "∂": "Write dt(a) or dx(a) for a derivative, and dn(a) along the normal.",
    "∇": "Write grad(a), div(a) or laplace(a).",
    "∆": "Write laplace(a).",
    "√": "Write sqrt(a).",
    "∫": "Write integral(a).",
    "∞": "For no bound, leave the key out.",
    "‖": "Write the norm out, as in sqrt(integral(a^2)).",
    "°": "Angles are radians, and numbers have no units.",
    "%": 'Write "/100" for a percentage.',
    "{": "Group with round brackets.",
    "\\": "This is not LaTeX: leave out the backslash, and write a fraction as (a)/(b).",
    ",": "Decimals take a point, and vectors square brackets.",
    ")": "It closes nothing.",
    and: 'Write "&&".',
    or: 'Write "||".',
  }),
);

class Parser {
  private readonly tokens: Token[];
  private at = 0;
  private depth = 0;

  constructor(private readonly source: Source) {
    this.tokens = tokenise(source);
  }

  private get next(): Token {
    return this.tokens[this.at]!;
  }

  private take(symbol: string): boolean {
    const found = this.next.kind === "symbol" && this.next.text === symbol;
    if (found) this.at++;
    return found;
  }

  private fail(expected: string, afterValue: boolean): never {
    const { kind, text, start } = this.next;
    if (kind === "end") throw faultAt(this.source, start, `The text ends where ${expected} should follow.`);
    if (/[₀-₉]/.test(text))
      throw faultAt(this.source, start, "A name cannot have lowered digits. Write a1, or a[1] for a component.");
    const juxtaposed = afterValue && (kind !== "symbol" || text === "(");
    const product = juxtaposed ? `A product needs "*", as in "${this.tokens[this.at - 1]!.text}*${text}".` : "";
    const hint = (afterValue || kind === "symbol" ? HINTS.get(text) : undefined) ?? product;
    throw faultAt(this.source, start, `Expected ${expected}, but found "${text}". ${hint}`.trim());
  }

  private expect(symbol: string): void {
    if (!this.take(symbol)) this.fail(`"${symbol}"`, true);
  }

  private operator(name: string, args: Syntax[], start = args[0]!.start): Syntax {
    return { kind: "operator", name, args, start, end: this.tokens[this.at - 1]!.end };
  }

  whole(): Syntax {
    const tree = this.expression(RELATION);
    if (this.next.kind !== "end") this.fail("an operator", true);
    return tree;
  }

  private expression(lowest: number): Syntax {
    if (++this.depth > MAX_DEPTH) {
      throw faultAt(this.source, this.next.start, "The expression is nested too deeply. Move parts of it to data.");
    }
    let left = this.operand();
    /** The right side of the comparison just read, so that `a < x < b` means `a < x && x < b`. */
    let compared: Syntax | undefined;
    for (;;) {
      const symbol = this.next.text;
      const level = this.next.kind === "symbol" ? (PRECEDENCE.get(symbol) ?? 0) : 0;
      if (level < lowest) break;
      this.at++;
      if (symbol === "?") {
        const then = this.expression(CONDITIONAL);
        this.expect(":");
        left = this.operator("?", [left, then, this.expression(CONDITIONAL)]);
        continue;
      }
      const right = this.expression(symbol === "^" ? UNARY : level + 1);
      const chained = level === COMPARISON && compared && this.operator(symbol, [compared, right]);
      left = chained ? this.operator("&&", [left, chained]) : this.operator(symbol, [left, right]);
      compared = level === COMPARISON ? right : undefined;
    }
    this.depth--;
    return left;
  }

  private list(close: string): Syntax[] {
    const items: Syntax[] = [];
    if (this.take(close)) return items;
    do items.push(this.expression(RELATION));
    while (this.take(","));
    this.expect(close);
    return items;
  }

  private operand(): Syntax {
    const { start } = this.next;
    const sign = ["-", "+", "!"].find((symbol) => this.take(symbol));
    if (sign) return this.operator(sign, [this.expression(UNARY)], start);
    let value = this.primary();
    while (this.take("[")) {
      const index = this.expression(RELATION);
      this.expect("]");
      value = this.operator("index", [value, index]);
    }
    return this.next.kind === "raised" ? this.power(value) : value;
  }

  private power(base: Syntax): Syntax {
    const { text, start, end } = this.tokens[this.at++]!;
    if (base.kind === "name" && this.next.text === "(")
      throw faultAt(
        this.source,
        start,
        `For the power of a function write ${base.name}(a)${text}, and for a product "*".`,
      );
    return this.operator("^", [base, { kind: "number", value: numberOf(text), start, end }]);
  }

  private primary(): Syntax {
    const { kind, text, start, end } = this.next;
    if (this.take("[")) return this.operator("[]", this.list("]"), start);
    if (this.take("(")) {
      const inner = this.expression(RELATION);
      this.expect(")");
      return inner;
    }
    if (kind === "symbol" || kind === "raised" || kind === "end") this.fail("a number, a name or a bracket", false);
    this.at++;
    if (kind === "number") return { kind, value: numberOf(text), start, end };
    if (kind === "string") return { kind, name: text.slice(1, -1), start, end };
    if (!this.take("(")) return { kind, name: text.normalize(), start, end };
    return {
      kind: "call",
      name: text.normalize("NFKC"),
      args: this.list(")"),
      start,
      end: this.tokens[this.at - 1]!.end,
    };
  }
}

/** The trees of the last short texts. A sweep over data solves the same formulas again and again. */
const trees = new Map<string, Syntax>();
const [MOST_TREES, LONGEST_KEPT] = [500, 1000];

export function parse(source: Source): Syntax {
  const { text } = source;
  const tree = trees.get(text) ?? new Parser(source).whole();
  if (trees.size >= MOST_TREES) trees.clear();
  if (text.length <= LONGEST_KEPT) trees.set(text, tree);
  return tree;
}
