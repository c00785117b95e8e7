"""A plain solve waits only for what it uses."""

import ast
import inspect
import subprocess
import sys

from reference import ROOT

import eld_dispatch as eld

UNNEEDED = {
    *("pandas", "pyarrow", "scipy.linalg", "scipy.sparse", "scipy.optimize", "highspy", "piqp", "networkx"),
    *("matplotlib", "plotly", "jinja2", "pandapower", "openpyxl", "loky", "numba.np.linalg"),
    *("eld_dispatch.validation", "eld_dispatch._writers.html"),
    *("eld_dispatch._solvers.commitment", "eld_dispatch._solvers.simulation", "eld_dispatch._solvers.ac"),
}


def imported_by(code):
    program = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_a_solve_and_its_report_import_nothing_that_they_do_not_need(tmp_path):
    eld.solve("38unit")  # so that the kernels are cached
    arguments = ["solve", "cases/38unit.xlsx", "--out", str(tmp_path / "report.xlsx")]
    imported = imported_by(f"from eld_dispatch._cli.app import main; main({arguments!r})")
    assert {"numba", "xlsxwriter"} <= imported
    assert imported & UNNEEDED == set()


def test_the_package_alone_imports_nothing():
    assert [name for name in imported_by("import eld_dispatch") if name.startswith(("numpy", "eld_dispatch."))] == []


def test_every_public_name_loads_and_is_known_to_type_checkers():
    statements = ast.walk(ast.parse(inspect.getsource(eld)))
    typed = {
        name.name: f"eld_dispatch.{statement.module}"
        for statement in statements
        if isinstance(statement, ast.ImportFrom) and statement.level
        for name in statement.names
    }
    assert {name: getattr(eld, name).__module__ for name in eld.__all__ if name != "__version__"} == typed
