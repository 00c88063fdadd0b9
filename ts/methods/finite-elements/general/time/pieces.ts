// A nonlinear program as a sum of pieces, each of which sees a few of the variables and adds to a few of the rows.
import type { Matrix, Vector } from "../../../../core/operations.js";
import type { Functions } from "../../../../optimize/interior-point/types.js";
import { unlessNotFinite } from "../../../../space/sampler.js";
import type { Assembler } from "../assembler.js";
import { type Block, diagonalBlocks, sizeOf, split } from "../blocks.js";
import type { Term } from "../terms.js";
import { picking, type Run } from "./layout.js";

export interface Piece {
  /** Sets the time and the dials. */
  enter(): void;
  /** Its own variables are `map` times those in the runs. Each list of blocks is loaded as a whole. */
  readonly runs: readonly Run[];
  readonly map: Matrix;
  readonly groups: readonly (readonly Block[])[];
  readonly cost: readonly Term[];
  /** Its rows are the derivatives of the terms by the tests. Times `scales`, they add to the program's rows in `targets`. */
  readonly terms: readonly Term[];
  readonly tests: readonly Block[];
  readonly targets: readonly Run[];
  readonly scales: Vector;
}

/** `linear` is a further share of the rows. */
export function sumOfPieces(assembler: Assembler, pieces: readonly Piece[], linear: Matrix): Functions {
  const { core } = assembler.sampler;
  const [toPieces, toTests] = core.scope(() => [
    core.product(
      diagonalBlocks(
        core,
        pieces.map(({ map }) => map),
      ),
      undefined,
      picking(
        core,
        pieces.flatMap(({ runs }) => runs),
        linear.columns,
      ),
    ),
    core.scaleRows(
      picking(
        core,
        pieces.flatMap(({ targets }) => targets),
        linear.size,
      ),
      core.concatenate(pieces.map(({ scales }) => scales)),
    ),
  ]) as [Matrix, Matrix];
  const [fromPieces, fromTests] = [core.transpose(toPieces), core.transpose(toTests)];
  const blocksOf = new Map(pieces.map((piece) => [piece, piece.groups.flat()]));

  function each<T>(x: Vector, work: (piece: Piece, blocks: readonly Block[], k: number) => T): T[] {
    const all = core.combine([[1, toPieces, x]]);
    let start = 0;
    return pieces.map((piece, k) =>
      core.scope(() => {
        piece.enter();
        for (const group of piece.groups) {
          assembler.load(group, core.slice(all, start, sizeOf(group)));
          start += sizeOf(group);
        }
        return work(piece, blocksOf.get(piece)!, k);
      }),
    );
  }

  return {
    values: (x) =>
      unlessNotFinite(() =>
        core.scope(() => {
          const found = each(
            x,
            ({ cost, terms, tests }) => [assembler.value(cost), assembler.gradient(terms, tests)] as const,
          );
          const rows = core.concatenate(found.map(([, own]) => own));
          return {
            objective: found.reduce((sum, [value]) => sum + value, 0),
            constraints: core.combine([
              [1, fromTests, rows],
              [1, linear, x],
            ]),
          };
        }),
      ),
    derivatives: (x) =>
      core.scope(() => {
        const found = each(
          x,
          ({ cost, terms, tests }, blocks) =>
            [assembler.gradient(cost, blocks), assembler.hessian(terms, tests, blocks)] as const,
        );
        const own = core.product(
          diagonalBlocks(
            core,
            found.map(([, matrix]) => matrix),
          ),
          undefined,
          toPieces,
        );
        return {
          gradient: core.combine([[1, fromPieces, core.concatenate(found.map(([vector]) => vector))]]),
          jacobian: core.sumMatrices([
            [1, core.product(fromTests, undefined, own)],
            [1, linear],
          ]),
        };
      }),
    hessian: (x, factor, multipliers) =>
      core.scope(() => {
        const weights = split(
          core,
          pieces.map(({ scales }) => scales),
          core.combine([[1, toTests, multipliers]]),
        );
        const found = each(x, ({ cost, terms, tests }, blocks, k) => {
          assembler.load(tests, weights[k]!);
          return core.sumMatrices([
            [factor, assembler.hessian(cost, blocks, blocks)],
            [1, assembler.hessian(terms, blocks, blocks)],
          ]);
        });
        return core.product(fromPieces, undefined, core.product(diagonalBlocks(core, found), undefined, toPieces));
      }),
  };
}
