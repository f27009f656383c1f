"""Implicit enumeration after Lemke and Spielberg.

It follows section 3.4 of Kumar, "Optimization of System Reliability of Life Support Systems
Using an Integer Programming" (1970); the step numbers below are his.

The search works in z = y xor origin, so that it starts from z = 0 at a promising point. At a
node each variable is fixed at 1, cancelled (fixed at 0), or free.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.deadline import Deadline
from relmilp.common.errors import require_count
from relmilp.solvers.lemke_spielberg.dual_simplex import Relaxation, Relaxed
from relmilp.solvers.lemke_spielberg.programme import Programme

_COUNTERS = (
    *("nodes", "forward_steps", "backward_steps", "infeasibility_tests", "ceiling_tests"),
    *("cancelled", "forced", "preferred_sets", "relaxations", "improvements"),
)


@dataclass(frozen=True)
class Enumeration:
    """What `implicit_enumeration` found.

    Attributes:
        status: "optimal" or "infeasible" if the search ended; "feasible" or "unknown" if it was stopped.
        objective: the cost of the best solution, or None if none was found.
        x: that solution, or None.
        bound: no solution costs less.
        counters: how often each step of the method was taken.
        trace: each step in words, if that was asked for.
    """

    status: Literal["optimal", "infeasible", "feasible", "unknown"]
    objective: float | None
    x: list[int] | None
    bound: float
    counters: dict[str, int]
    trace: list[str] = field(default_factory=list, repr=False)


@dataclass
class _Node:
    ones: Flags
    free: Flags
    bound: float = -math.inf
    level: int = 0


def implicit_enumeration(
    c: Any,
    A: Any,
    b: Any,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    trace: bool | Callable[[str], None] = False,
) -> Enumeration:
    """Minimise c @ y subject to A @ y <= b, with every y 0 or 1. Write an equality as two rows.

    Args:
        c: a cost for each variable.
        A: the matrix, dense or sparse.
        b: a limit for each row.
        time_limit: seconds, after which the result has the best solution so far, and a bound.
        node_limit: the same, counted in nodes.
        trace: true lists every step; a function is called with each step instead.

    Returns:
        An Enumeration.

    Raises:
        InputError: the shapes do not match, a number is not finite, or a limit on time or nodes is wrong.
    """
    if node_limit is not None:
        require_count("node_limit", node_limit, least=0)
    deadline = Deadline.start(time_limit)
    steps: list[str] = []
    listener: Callable[[str], None] | None = steps.append if trace else None
    if callable(trace):
        listener = trace
    search = _Search(Programme.from_arrays(c, A, b), listener, deadline)
    search.run(lambda: deadline.expired or search.counters["nodes"] == node_limit)
    return search.result(steps)


class _Search:
    def __init__(self, programme: Programme, listener: Callable[[str], None] | None, deadline: Deadline) -> None:
        self.original = programme
        self.listener = listener
        self.counters = dict.fromkeys(_COUNTERS, 0)
        size = len(programme.c)

        # Step 1: the search origin is the rounded relaxation.
        unshifted = programme.complemented(np.zeros(size, np.bool_))
        root = Relaxation(unshifted, deadline).solve(np.zeros(size), np.ones(size))
        self.origin = root.point >= 0.5
        self.origin_cost = float(programme.c @ self.origin)
        self.programme = programme.complemented(self.origin)
        self.relaxation = Relaxation(self.programme, deadline)
        self.say(0, f"origin {self.origin.astype(int).tolist()}")

        # The ceiling is one more row: a solution must cost less than the best so far.
        self.rows = np.vstack([self.programme.A, self.programme.c])
        self.limits = np.append(self.programme.b, math.inf)
        self.least_improvement = programme.least_improvement()
        self.best: Flags | None = None
        self.pending = [_Node(np.zeros(size, np.bool_), np.ones(size, np.bool_), root.bound - self.origin_cost)]

    @property
    def ceiling(self) -> float:
        return float(self.limits[-1])

    def say(self, level: int, step: str) -> None:
        if self.listener:
            self.listener(f"level {level}: {step}")

    def count(self, counter: str, node: _Node, step: str, amount: int = 1) -> None:
        self.counters[counter] += amount
        self.say(node.level, step)

    def run(self, must_stop: Callable[[], bool]) -> None:
        """Search depth first. Pending nodes wait in a list, so recursion does not limit the depth."""
        while self.pending and not must_stop():
            node = self.pending.pop()
            self.counters["nodes"] += 1
            variable = self.examine(node)
            if variable is not None:
                self.step_forward(node, variable)
            elif self.pending:
                # Step 4: the next node is the last forward step's, with its variable cancelled.
                self.count("backward_steps", node, f"backward step to level {self.pending[-1].level}")

    def step_forward(self, node: _Node, variable: int) -> None:
        """Step 3: fix a free variable at 1."""
        self.count("forward_steps", node, f"forward step: y[{variable}] = {int(not self.origin[variable])}")
        node.free[variable] = False
        deeper = _Node(node.ones.copy(), node.free.copy(), node.bound, node.level + 1)
        deeper.ones[variable] = True
        self.pending += [node, deeper]

    def examine(self, node: _Node) -> int | None:
        """The variable to branch on, or None if nothing better lies below this node."""
        while self.passes_row_tests(node):
            relaxed = self.relax(node)
            self.record(relaxed.point >= 0.5, node)
            if not self.passes_ceiling_test(node):
                return None
            if self.fixes_by_reduced_costs(node, relaxed):
                continue
            if not self.record(node.ones, node):
                return self.choose_branch(node)
        return None

    def slack(self, node: _Node) -> Floats:
        """What each row has left when every free variable is 0."""
        return np.asarray(self.limits - self.rows @ node.ones)

    def passes_row_tests(self, node: _Node) -> bool:
        """Steps 3 (i), 3 (ii) and 7: fix variables by the rows until nothing changes. False if a row cannot be met."""
        while True:
            free = np.flatnonzero(node.free)
            entries = self.rows[:, free]
            # The most slack that a row can reach: every free variable that helps it is at 1.
            reach = self.slack(node) - np.minimum(entries, 0).sum(axis=1)
            if (reach[:-1] < 0).any():
                self.count("infeasibility_tests", node, f"infeasibility test: row {reach[:-1].argmin()} cannot be met")
                return False
            if reach[-1] < 0:
                self.count("ceiling_tests", node, "ceiling test: the free variables cannot save enough")
                return False
            too_large = (entries > reach[:, None]).any(axis=0)
            indispensable = (-entries > reach[:, None]).any(axis=0) & ~too_large
            if not self.fix(node, cancelled=free[too_large], forced=free[indispensable]):
                return True

    def fix(self, node: _Node, cancelled: Ints, forced: Ints) -> bool:
        for counter, variables in (("cancelled", cancelled), ("forced", forced)):
            if len(variables):
                node.free[variables] = False
                self.count(counter, node, f"{counter} {variables.tolist()}", len(variables))
        node.ones[forced] = True
        return bool(len(cancelled) or len(forced))

    def relax(self, node: _Node) -> Relaxed:
        """Step 5: let the free variables take any value from 0 to 1."""
        self.counters["relaxations"] += 1
        relaxed = self.relaxation.solve(node.ones.astype(np.float64), (node.ones | node.free).astype(np.float64))
        node.bound = max(node.bound, relaxed.bound)
        return relaxed

    def passes_ceiling_test(self, node: _Node) -> bool:
        if node.bound == math.inf:
            self.count("infeasibility_tests", node, "infeasibility test: the relaxation has no solution")
        elif node.bound > self.ceiling:
            self.count("ceiling_tests", node, f"ceiling test: the bound is {node.bound + self.origin_cost:.10g}")
        return node.bound < math.inf and node.bound <= self.ceiling

    def record(self, z: Flags, node: _Node) -> bool:
        """Step 2: keep the point if it is a solution and the best so far."""
        if not ((self.rows @ z <= self.limits).all() and self.original.admits(z ^ self.origin)):
            return False
        self.best = z ^ self.origin
        cost = float(self.programme.c @ z)
        self.limits[-1] = min(cost - self.least_improvement, math.nextafter(cost, -math.inf))
        self.count("improvements", node, f"new best solution, objective {cost + self.origin_cost:.10g}")
        return True

    def fixes_by_reduced_costs(self, node: _Node, relaxed: Relaxed) -> bool:
        """Step 6: fix each variable whose other value would lift the bound above the ceiling."""
        margin = self.ceiling - relaxed.bound
        cancelled = np.flatnonzero(node.free & (relaxed.reduced_costs > margin))
        return self.fix(node, cancelled, forced=np.flatnonzero(node.free & (-relaxed.reduced_costs > margin)))

    def choose_branch(self, node: _Node) -> int | None:
        """Step 8: from the smallest preferred set, the variable that leaves the least infeasibility."""
        slack = self.slack(node)
        sets = [_preferred_set(self.rows[row], slack[row], node.free) for row in np.flatnonzero(slack < 0)]
        # With no row violated by more than rounding, any free variable may be the one that is needed.
        preferred = min(sets, key=len, default=np.flatnonzero(node.free))
        self.count("preferred_sets", node, f"preferred set {preferred.tolist()}")
        if not len(preferred):
            return None
        balas_values = np.minimum(slack[:-1, None] - self.rows[:-1, preferred], 0).sum(axis=0)
        return int(preferred[np.lexsort((self.programme.c[preferred], -balas_values))[0]])

    def result(self, steps: list[str]) -> Enumeration:
        bound = min((node.bound + self.origin_cost for node in self.pending), default=math.inf)
        if self.best is None:
            return Enumeration("unknown" if self.pending else "infeasible", None, None, bound, self.counters, steps)
        objective = math.fsum(self.original.c[self.best])
        x = self.best.astype(int).tolist()
        status: Literal["feasible", "optimal"] = "feasible" if self.pending else "optimal"
        return Enumeration(status, objective, x, min(bound, objective), self.counters, steps)


def _preferred_set(row: Floats, slack: float, free: Flags) -> Ints:
    """Free variables of which at least one must be 1, if this violated row is to be met.

    Complete reduction: leave out the weakest helpers for as long as they could not repair the row
    even all together.
    """
    helpers = np.flatnonzero(free & (row < 0))
    weakest_first = helpers[np.argsort(-row[helpers], kind="stable")]
    return weakest_first[np.cumsum(row[weakest_first]) <= slack]
