/** The recovered fields and estimators of a saved solution, with the functions of those that have their own. */
import type { Solution } from "../../problem/types.js";
import { type Contents, contentsOf, type Extra, type Representation, type Snapshot } from "../../solution/solution.js";

/** `functions` is an index into the list of them. */
type Entries = Readonly<Record<string, Omit<Extra, "representation"> & { readonly functions?: number }>>;

export interface SavedExtras {
  readonly recovered: Entries;
  readonly estimators: Entries;
  readonly functions: readonly Snapshot[];
}

export function saveExtras(solution: Solution, snapshotOf: (of: Representation) => Snapshot): SavedExtras | undefined {
  const { extras } = contentsOf(solution);
  if (extras.size === 0) return undefined;
  const own = [...new Set([...extras.values()].flatMap((get) => get().representation ?? []))];
  const entries = (kind: string, record: object): Entries =>
    Object.fromEntries(
      Object.keys(record).map((name) => {
        const { quantities, total, representation } = extras.get(`${kind}(${name})`)!();
        return [name, { quantities, total, functions: representation && own.indexOf(representation) }];
      }),
    );
  return {
    recovered: entries("recovered", solution.recovered),
    estimators: entries("estimator", solution.estimators),
    functions: own.map(snapshotOf),
  };
}

export async function restoreExtras(
  saved: SavedExtras,
  restore: (functions: Snapshot) => Promise<Representation>,
): Promise<Pick<Contents, "recovered" | "estimators">> {
  const own: Representation[] = [];
  for (const functions of saved.functions) own.push(await restore(functions));
  const extras = (entries: Entries) =>
    Object.fromEntries(
      Object.entries(entries).map(([name, { functions, ...extra }]) => {
        if (functions !== undefined && !own[functions]) throw new RangeError(`the functions of "${name}" are missing`);
        return [name, { ...extra, representation: own[functions ?? -1] }];
      }),
    );
  return { recovered: extras(saved.recovered), estimators: extras(saved.estimators) as Contents["estimators"] };
}
