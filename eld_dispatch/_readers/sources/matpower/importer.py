"""A MATPOWER file → a case."""

from ...._model.parts import Origin
from ...as_read import CaseAsRead
from ...build import Tables, build_case
from ...cells import Findings
from ..networks import on_network
from .case import checked_case
from .m_file import read_m_file
from .mat_file import read_mat_file
from .topology import read_network
from .units import unit_tables


def case_from_file(data: bytes, is_mat_file: bool, name: str, origin: Origin) -> CaseAsRead:
    read = read_mat_file if is_mat_file else read_m_file
    fields, places = read(data, origin.name)
    findings = Findings()
    network = read_network(checked_case(fields, places, findings), places, findings)
    tables, unlimited = unit_tables(network, places, findings)
    return on_network(build_case(Tables(tables), name, origin, findings), network, unlimited)
