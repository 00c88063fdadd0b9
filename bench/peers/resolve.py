"""Re-solves a problem of examples/trajectories from changing initial states, each time warm from the solution before.

Usage: python3 resolve.py NAME INTERVALS ROUTE STARTS
The route is "ipopt", "sqp" (full steps, with the active-set solver qrqp) or "sqp-compiled" (with its functions compiled to C).
STARTS is a JSON list of initial states. The solver is built once, on SX, with controls held on each interval, and gets the last
unknowns and multipliers. Prints one JSON line: the median time of a re-solve, and each objective.
"""

import json
import os
import statistics
import sys
import tempfile
import time

import casadi as ca
import numpy as np

from ode_problem import Problem, read_example
from radau import COMMON, Transcription, optimise

SILENT = {"print_header": False, "print_iter": False, "print_info": False}
PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")


def ipopt(program):
    warm = {"ipopt.warm_start_init_point": "yes", "ipopt.mu_init": 1e-9, "ipopt.tol": 1e-8}
    warm |= {f"ipopt.warm_start_{push}": 1e-9 for push in PUSHES}
    # Full steps, as in SQP. A second-order correction can reach a saddle, beyond which the cart-pole has another local minimum.
    warm |= {"ipopt.accept_every_trial_step": "yes"}
    return ca.nlpsol("solver", "ipopt", program.nlp, COMMON | warm)


def sqp(program, more={}):
    options = {"qpsol": "qrqp", "qpsol_options": SILENT, "tol_pr": 1e-8, "tol_du": 1e-8, "max_iter_ls": 0}
    quiet = {"print_time": False, "print_header": False, "print_iteration": False, "print_status": False}
    return ca.nlpsol("solver", "sqpmethod", program.nlp, options | quiet | more)


def compiled_sqp(program):
    return sqp(program, {"jit": True, "jit_cleanup": False, "compiler": "shell", "jit_options": {"flags": ["-O1"], "cleanup": False}})


def measure(problem, intervals, route, starts):
    program = Transcription(problem, np.linspace(0, 1, intervals + 1), ca.SX, held=True)
    cold = ca.nlpsol("cold", "ipopt", program.nlp, COMMON)
    result = optimise(cold, x0=program.guess(), **program.limits)
    solver = {"ipopt": ipopt, "sqp": sqp, "sqp-compiled": compiled_sqp}[route](program)
    limits = {key: ca.DM(values) for key, values in program.limits.items()}
    times, objectives, iterations = [], [], []
    for initial in starts:
        start = time.perf_counter()
        limits["lbx"][: len(initial)] = limits["ubx"][: len(initial)] = [initial[name] for name in problem.states]
        result = solver(x0=result["x"], lam_x0=result["lam_x"], lam_g0=result["lam_g"], **limits)
        times.append(time.perf_counter() - start)
        if not solver.stats()["success"]:
            return {"failure": solver.stats()["return_status"]}
        objectives.append(problem.sign * float(result["f"]))
        iterations.append(solver.stats()["iter_count"])
    return {"seconds": statistics.median(times), "objectives": objectives, "iterations": statistics.mean(iterations)}


name, intervals, route, starts = sys.argv[1:]
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)  # for the C files
    print(json.dumps({"route": route, **measure(Problem(read_example(name)), int(intervals), route, json.loads(starts))}))
