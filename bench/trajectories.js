// Times `collocation` and CasADi on the same transcription from the same guess, and checks that they agree.
import { ownResult, peerResult, round } from "./processes.js";

const NAMES = ["bryson-denham", "chemical-reactor", "hypersensitive", "apollo-reentry", "cart-pole", "orbit-transfer"];
const AGREEMENT = 1e-6;

/** The cart-pole's initial state, disturbed anew for each re-solve. */
const STARTS = Array.from({ length: 500 }, (_, k) => {
  const [x, angle, v, spin] = [1, 2, 3, 5].map((rate) => 0.05 * Math.sin(rate * (k + 1)));
  return { x, angle, v, spin };
});

const objectivesOf = (result) => result.objectives ?? [result.objective];

function show(label, result) {
  const { failure, seconds, iterations } = result;
  const found =
    failure ?? `${round(seconds)} s, ${round(iterations)} iterations, objective ${objectivesOf(result).at(-1)}`;
  console.log(`  ${label}: ${found}`);
}

/** The peer's time is that of its fastest route among those that agree with our answer. */
function compare(ownArguments, peer, routes) {
  const ours = ownResult("measure-trajectory.js", ...ownArguments);
  show("pontryagin", ours);
  const agrees = (result) => objectivesOf(result).every((J, k) => Math.abs(objectivesOf(ours)[k] / J - 1) <= AGREEMENT);
  const results = routes.map(peer);
  for (const result of results) show(`peer, ${result.route}`, result);
  const [best] = results.filter((result) => !result.failure && agrees(result)).sort((a, b) => a.seconds - b.seconds);
  if (!best) throw new Error(`No route of the peer agrees within ${AGREEMENT}.`);
  return {
    seconds: round(ours.seconds),
    ...(ours.first && { "first solve": round(ours.first) }),
    "peer's fastest": round(best.seconds),
    route: best.route,
    "times faster": round(best.seconds / ours.seconds),
  };
}

export function reSolve(quick) {
  const starts = JSON.stringify(STARTS.slice(0, quick ? 100 : undefined));
  const peer = (route) => peerResult("casadi", "resolve.py", "cart-pole", 40, route, starts);
  const row = compare(["cart-pole", 40, starts], peer, ["ipopt", "sqp", ...(quick ? [] : ["sqp-compiled"])]);
  return { "re-solve": { ...row, required: 2, holds: row["times faster"] >= 2 } };
}

export function wholeSolves(quick) {
  const cases = (quick ? [50] : [50, 1000]).flatMap((intervals) => NAMES.map((name) => [name, intervals]));
  const routes = ["SX-scaled", "MX-scaled", ...(quick ? [] : ["SX", "MX"])];
  const rows = cases.map((sized) => {
    console.log(sized.join(":"));
    return [sized.join(":"), compare(sized, (route) => peerResult("casadi", "trajectory.py", ...sized, route), routes)];
  });
  const mean = rows.reduce((product, [, row]) => product * row["times faster"], 1) ** (1 / rows.length);
  return {
    ...Object.fromEntries(rows),
    "geometric mean": { "times faster": round(mean), required: 2, holds: mean >= 2 },
  };
}
