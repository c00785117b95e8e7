"""The public API's docstrings and types."""

import doctest
import inspect

import pytest

import eld_dispatch as eld
from eld_dispatch._api.studies import SolveKeywords

MAIN = {name: getattr(eld, name) for name in eld.__all__ if name != "__version__"}
MEMBERS = {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner in (eld.Case, eld.Dispatch, eld.Study)
    for name in vars(owner)
    if not name.startswith("_")
}
WITH_EXAMPLE = {"eld_dispatch": eld, "Case.from_frames": eld.Case.from_frames, **MAIN}


def test_every_public_member_has_a_docstring():
    assert [name for name, member in MEMBERS.items() if not member.__doc__] == []


@pytest.mark.filterwarnings("ignore:::pandapower")  # an example calls it directly
@pytest.mark.parametrize("name", WITH_EXAMPLE)
def test_the_docstrings_example_runs(name, one_core):
    example = doctest.DocTestParser().get_doctest(WITH_EXAMPLE[name].__doc__, {"eld": eld}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted > 0 and failed == 0


def test_solve_many_declares_the_keywords_of_solve():
    assert ["case", *SolveKeywords.__annotations__] == list(inspect.signature(eld.solve).parameters)
