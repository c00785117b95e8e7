"""A MATPOWER file → a case."""

from dataclasses import replace

import numpy as np

from ...._model.parts import Origin
from ...as_read import CaseAsRead
from ...build import Tables, build_case
from ...cells import Findings
from .case import checked_case
from .m_file import read_m_file
from .mat_file import read_mat_file
from .topology import read_network
from .units import unit_tables


def case_from_file(data: bytes, is_mat_file: bool, name: str, origin: Origin) -> CaseAsRead:
    read = read_mat_file if is_mat_file else read_m_file
    fields, places = read(data, origin.name)
    findings = Findings()
    case = checked_case(fields, places, findings)
    network = read_network(case, places, findings)
    drawn = network.load_mw + network.fixed_mw
    tables, unlimited = unit_tables(case, network.unit_island >= 0, float(np.abs(drawn).sum()), places, findings)
    as_read = build_case(Tables(tables), name, origin, findings)
    return as_read.having(as_read.system.with_network(replace(network, unlimited=unlimited), drawn.sum()))
