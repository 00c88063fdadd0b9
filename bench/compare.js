// One row against its peers.
import { MissingPeer, ownResult, peerResult, round } from "./processes.js";

export const measure = (name, share, options = {}) => ownResult("measure.js", name, share, JSON.stringify(options));

function show(label, result, figure) {
  const { seconds, peakMB } = result;
  console.log(`  ${label}: ${round(seconds)} s, ${peakMB.toFixed(0)} MB, ${figure} ${result[figure].toPrecision(7)}`);
}

/** The routes that could run. A missing package is reported, and leaves the row incomplete. */
function runPeers(peers, figure) {
  const missing = new Set();
  const routes = peers.flatMap((command) => {
    try {
      const result = peerResult(...command);
      const route = `${command[0]}, ${result.route}`;
      show(route, result, figure);
      return [{ ...result, route }];
    } catch (error) {
      if (!(error instanceof MissingPeer)) throw error;
      missing.add(error);
      return [];
    }
  });
  if (routes.length === 0) throw [...missing][0];
  for (const message of new Set([...missing].map(({ message }) => message))) console.log(message);
  return { routes, complete: missing.size === 0 };
}

/** The peers' time is that of their fastest route, and their memory that of the leanest. */
export function compare(name, { check: [figure, expected, tolerance], peers, required }, share) {
  const ours = measure(name, share);
  show("pontryagin", ours, figure);
  const { routes, complete } = runPeers(peers, figure);
  const value = expected ?? ours[figure];
  for (const { [figure]: found, route = "pontryagin" } of [ours, ...routes]) {
    if (!(Math.abs(found / value - 1) <= tolerance))
      throw new Error(`${route} found ${found}, not ${value} within ${round(tolerance)}.`);
  }
  const [fastest] = routes.toSorted((a, b) => a.seconds - b.seconds);
  const leanest = Math.min(...routes.map(({ peakMB }) => peakMB));
  const { faster = 0, memoryShare = Infinity, peakMB = Infinity } = required ?? {};
  const holds = fastest.seconds >= faster * ours.seconds && ours.peakMB <= Math.min(peakMB, memoryShare * leanest);
  return {
    seconds: round(ours.seconds),
    "first solve": round(ours.firstSeconds),
    peer: round(fastest.seconds),
    route: fastest.route,
    "times faster": round(fastest.seconds / ours.seconds),
    MB: round(ours.peakMB),
    "peer's MB": round(leanest),
    // The margins are those of the full sizes, against all peers.
    ...(required && share === 1 && complete && { required: faster, holds }),
  };
}
