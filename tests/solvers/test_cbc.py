import os
import tempfile

import pytest

import relmilp as rm
from tests.support import close, model


def test_a_missing_cbc_says_what_to_install(monkeypatch):
    monkeypatch.setenv("RELMILP_CBC", "no-such-program")
    with pytest.raises(rm.SolverError, match="pip install"):
        rm.solve(model("satellite"), "cbc")


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_a_broken_cbc_is_not_believed(tmp_path, monkeypatch):
    def solve_with(script):
        (tmp_path / "cbc").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "cbc").chmod(0o755)
        return rm.solve(model("satellite"), "cbc")

    monkeypatch.setenv("RELMILP_CBC", str(tmp_path / "cbc"))
    with pytest.raises(rm.SolverError, match="no usable answer"):
        solve_with("exit 0")
    result = solve_with("printf 'Optimal - objective value 1\\n0 x 0.5 0\\n' > solution.txt")
    assert (result.reliability, "was wrong" in result.notes[0]) == (close(0.770616), True)


@pytest.mark.parametrize("modeller", [None, "pyomo", "pulp"])
def test_a_space_in_the_temporary_path(tmp_path, monkeypatch, modeller):
    (folder := tmp_path / "my files").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert rm.solve(model("refrigerant"), "cbc", modeller=modeller).use == {"weight": 17.6}
    assert not list(folder.iterdir())
