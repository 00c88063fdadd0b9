import { FLAGS } from "./arguments.js";

function flagLines(overriding: boolean): string {
  return Object.entries(FLAGS)
    .filter(([, { option }]) => (option !== undefined) === overriding)
    .map(
      ([name, { short, value = "", help, only }]) =>
        `  ${`${short ? `-${short}, ` : ""}--${name} ${value}`.padEnd(22)}${help}${only ? ` (${only.join(", ")})` : ""}`,
    )
    .join("\n");
}

export const HELP = `Usage: pontryagin solve FILE [flags]
       pontryagin explain FILE [flags]
       pontryagin show SAVED [flags]
       pontryagin study FILE [flags]

solve    Solves the optimal control problem in a JSON or YAML file, or simulates it if it has no objective.
explain  Prints its adjoint equations and optimality conditions, and which methods apply.
show     Prints the summary of a saved solution, and evaluates or exports it without solving again.
study    Solves it by several methods on several meshes, and prints the errors, their orders and the times.
         Here --method, --cells, --refine, --steps, --degree and --accuracy take lists.

Output and files:
${flagLines(false)}

Options, which replace those in the file:
${flagLines(true)}

Exit status: 0 done, 1 the solve failed, 2 a fault in the command or the problem, 130 interrupted.

Examples:
  pontryagin solve plate.yaml --refine 1 --vtu plate.vtu --evaluate "integral(q)"
  pontryagin solve plate.yaml --save plate.solution
  pontryagin show plate.solution --csv heating.csv --fields q
  pontryagin explain plate.yaml --latex
  pontryagin study plate.yaml --method finite-elements,finite-elements:degree=2 --refine 0,1,2 --svg errors.svg
`;
