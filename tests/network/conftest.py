import copy
import functools

import pandapower.networks
import pytest

from eld_dispatch._model.silence import pandapower_silenced


@functools.cache
def _built(name):
    with pandapower_silenced():
        return getattr(pandapower.networks, name)()


@pytest.fixture
def network():
    def fresh(name, load=1.0):
        net = copy.deepcopy(_built(name))
        net.load["p_mw"] *= load
        return net

    return fresh


@pytest.fixture
def peer():
    """Calls a pandapower function, whose own warnings are not ours to fail on."""

    def call(name, *arguments, **options):
        with pandapower_silenced():
            return (name if callable(name) else getattr(pandapower, name))(*arguments, **options)

    return call
