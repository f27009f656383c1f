"""One small list, with its answer worked out by hand, for the tests of reading."""

import math
import shlex

import relmilp as rm
from relmilp.cli.problem_flags import keys_from
from tests.support import close

HEADER = ["Part", "Qty", "MTBF (h)", "Mass (kg)"]
ROWS = [["Motor", 2, 24000, 4.5], ["Seal", 5, 120000, 0.25], ["Blower", 1, 87600, 1.5]]
CLEAN = "Part,Qty,MTBF (h),Mass (kg)\nMotor,2,24000,4.5\nSeal,5,120000,0.25\nBlower,1,87600,1.5\n"
FAILURES_A_YEAR = 0.73 + 0.365 + 0.1
QUESTION = {"mission": "1 y", "minimize": "mass", "target": 0.99}


def load(path, **keys):
    return rm.load(path, **{**QUESTION, **keys, "defaults": {"redundancy": "spares", **keys.get("defaults", {})}})


def assert_read(problem, quiet=True):
    """With no spares the system survives only if nothing fails; one spare of each weighs 6.25 kg."""
    assert problem.stages == ["Motor", "Seal", "Blower"]
    assert rm.evaluate(problem, [2, 5, 1]).reliability == close(math.exp(-FAILURES_A_YEAR))
    assert rm.evaluate(problem, [3, 6, 2]).use["mass"] == 6.25
    assert not (quiet and problem.warnings)


def keys_of(flags):
    """The keys that these flags set, as a warning or a refusal quotes them."""
    words, given = shlex.split(flags), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag.removeprefix("--").replace("-", "_")
        is_single = name in ("decimal", "mission", "encoding", "target")
        given[name] = int(value) if name == "header_row" else value if is_single else [value]
    return keys_from(**given)
