export { plotConvergence } from "./convergence.js";
export { plotActiveSet, plotField } from "./field.js";
export { plotMesh, plotSteps } from "./mesh.js";
export type { FieldOptions } from "./options.js";
export { plotAll } from "./overview.js";
export { arrange, type Picture } from "./picture.js";
export { report } from "./report.js";
export { plotStudy } from "./study.js";
export { plotPhase, plotTrajectories } from "./trajectories.js";
