"""Which columns of a table are the load: one of several rivals, a total beside its parts, or zones to be summed."""

import re
from itertools import product

import numpy as np

from ..._model import CaseError, Floats, listed
from ..._model.schema import BESIDE_LOAD
from ..cells import Column, Findings, number
from ..meaning.headers import Headed, unit_in
from ..meaning.hints import IGNORE, Hints, columns_option, option_for
from .table import PLACE, Series, has_numbers


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


_LOAD = _any_of(
    r"\w*loads? \w*demand\w* consumption \w*verbrauch \w*last bedarf carga consommation consum[oi]? pd nd tsd"
    r" carico fabbisogno verbruik forbruk förbrukning kulutus zapotrzebowanie"
)
_MEASURE = _any_of("[kmg]wh?")
_OTHER_QUANTITY = _any_of(
    r"prices?|pricing lb?mp rrp smp mcp spp costs? tariff eur usd gbp voll temp temperatur\w* \w*bulb dew(point)?"
    r" humid\w* rh weather irradiance ghi"
    r" gen generat\w* production output supply capacity avail\w* interchange imports? exports? flows? loss(es)?"
    r" reserves? shed\w* curtail\w* unserved response segment factor error share percent weights? emissions? co2"
    r" frequency voltage mvar reactive id ptid index flag holiday week\w+ dow count customers [hc]dd \w*speed rain"
    r" periods timesteps"
)
_SOURCE = _any_of("wind solar pv hydro nuclear coal gas oil lignite biomass thermal renewables? battery storage")
_OF_A_SOURCE = _any_of(r"[kmg]wh? total power energy onshore offshore natural hard forecast actual \d+")
_VERSION = _any_of(
    r"\w*forecast\w* fcst fc actuals? predict\w* prognos\w* ist observed measured metered estimat\w* plan(ned)?"
    r" schedul\w* ahead da rt real model\w* simulat\w* adjusted imputed raw clean\w* net gross residual scenario\w*"
    r" case base\w* medium min\w{0,4} max\w{0,4} peak avg average mean median p\s\d\d"
    r" previous last\s\w+ yesterday today lag (19|20)\d\d winter spring summer autumn fall type variable series metric"
    r" (mon|tues|wednes|thurs|fri|satur|sun)day mon tue wed thu fri sat sun day week year run sample version"
    r" jan(uary)? feb(ruary)? mar(ch)? apr(il)? may june? july? aug(ust)? sep(tember)? oct(ober)? nov(ember)?"
    r" project(ed|ion) recorded prelim\w* provisional final initial revised corrected settled [sml]tlf outturn"
    r" dec(ember)? optimistic pessimistic reference budget target expected value profile option market tsd"
)
_VERSION_OR_PLACE = _any_of("high low mid upper lower old new")  # alone, as in New York, it is part of a name
_ZONE = _any_of(
    r"(north|south|east|west|nord|s[uü]d|ost)\w* cent(ral|re|er) coast\w* zone area region bus node z\s\d+ ^\d{1,3}$"
)
_TOTAL = _any_of(r"\w*total\w* sum system overall all gesamt summe national rto ercot nyca nyiso caiso miso pjm")
_ENERGY = re.compile(r"(?<![a-z/])([kmg])wh(?![a-z/])", re.IGNORECASE)
_TO_MEGA = {"k": 1e-3, "m": 1.0, "g": 1e3}

_SUM_TOLERANCE = 1e-3  # of a total, beside the rounding of its parts
_NEARLY = 0.06  # series this close in every period may be one quantity twice, or a total with its losses
_LEAST_TO_PEAK = 0.15  # a load does not fall lower, as wind and sun do
_ONE_SHAPE = 0.9  # the correlation of neighbouring loads
_MOST_PARTS_TO_TRY = 12  # in every combination; more are fitted by least squares
_MOST_ZONES_TO_NEST = 200
_PERIODS_COMPARED = 400


def _words(text: str) -> str:
    """Lower-case words, parted at capitals, digits and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced))


def is_energy(header: str) -> bool:
    return bool(_ENERGY.search(header))


def scale_of(header: str) -> float:
    """To MW, or to MWh."""
    if energy := _ENERGY.search(header):
        return _TO_MEGA[energy[1].lower()]
    unit = unit_in(header)
    if unit.kind in ("power", "ramp"):
        return unit.scale
    power = re.search(r"\b([kmg])w\b", _words(header))
    return _TO_MEGA[power[1]] if power else 1.0


def _is_other_quantity(header: str) -> bool:
    """Wind (MW) is no load; but Coal Valley may be, and is left to be refused."""
    words = re.sub(r"\b(incl|excl|with)\w* .*", "", _words(header))  # a load with its losses is still a load
    if _SOURCE.search(words) and not _OF_A_SOURCE.sub("", _SOURCE.sub("", words)).strip():
        return True
    has_other_unit = unit_in(header).kind not in ("", "power", "ramp") and not is_energy(header)
    is_marked = re.search(r"[$€£%°]|/[kM]Wh", header) or re.search(r"\bp ?u\b", words)
    return bool(has_other_unit or is_marked or _OTHER_QUANTITY.search(words))


def load_columns(headed: Headed, is_long: bool, where: str) -> list[Column]:
    """The columns that may hold load, by their headers."""
    for rank in (-1, 0):  # named by --columns, or by the case format's own name
        if named := [column for header, column in headed if header.role == "demand_mw" and header.rank == rank]:
            return named
    columns = _possible_loads(headed, where)
    if is_long and len(columns) > 1:
        raise _unclear(where, columns, "several columns could be the demand", may_sum=False)
    return columns


def _possible_loads(headed: Headed, where: str) -> list[Column]:
    known = [column for header, column in headed if header.role == "demand_mw"]
    wanted = [column for header, column in headed if header.role not in (IGNORE, *BESIDE_LOAD)]
    numeric = [column for column in wanted if has_numbers(column) or _is_empty_zone(column)]
    possible = [column for column in numeric if column in known or not _is_other_quantity(column.header)]
    loads = [column for column in possible if column in known or _LOAD.search(_words(column.header))]
    rivals = [column for column in possible if re.search(r"forecast|actual", column.header.lower())]
    if _has_total_of_loads(possible, loads):
        return possible
    filled = [column for column in known if column in numeric] or known[:1]
    in_mw = [column for column in possible if _MEASURE.search(_words(column.header))]
    if len(filled) == 1 and all(column in filled for column in rivals) and not _ZONE.search(_words(filled[0].header)):
        others = [column for column in possible if column is not filled[0]]
        if filled[0] not in in_mw and others and _may_number_the_loads(filled[0], others, in_mw):
            cause = f"{filled[0].header!r} may say which load a row is for, and not how much"
            raise _unclear(where, [*others, *filled], cause, may_sum=False)
        return filled
    if len(loads) == 1 and loads[0] in in_mw and _stands_alone(loads[0], possible):
        return loads
    named = [c for c in possible if c in loads or c in in_mw or c in rivals or _is_place_or_total(c.header)]
    if loads and len(named) == len(loads) == 1 and not _ZONE.search(_words(loads[0].header)):
        if not _is_place_or_total(loads[0].header) and _move_as_one(possible):
            raise _unclear(where, possible, f"{loads[0].header!r} may be the whole load, or one zone among these")
        return loads
    if len(in_mw) == len(named) == 1 and not _ZONE.search(_words(in_mw[0].header)):
        return in_mw
    if not possible:
        raise _unclear(where, numeric, "no column is headed as a load", may_sum=False)
    return possible


def _may_number_the_loads(load: Column, others: list[Column], in_mw: list[Column]) -> bool:
    """Names, or whole numbers that repeat, count, or are far too small beside the MW."""
    if not has_numbers(load):
        return any(cell is not None for cell in load.cells)
    values = _values([load, *others])
    own = values[:, 0]
    if (own != own.round()).any():
        return False
    repeat = 2 * len(set(own)) <= len(own)
    count = len(own) > 1 and bool((np.diff(own) == 1).all())
    powers = [values[:, index] for index, other in enumerate(others, start=1) if other in in_mw]
    return repeat or count or any(own.max() < _LEAST_TO_PEAK * power.min() for power in powers)


def _stands_alone(load: Column, possible: list[Column]) -> bool:
    """Called the load and no more, beside exchanges and generation, of which none could be another version of it."""
    if _MEASURE.sub("", _TOTAL.sub("", _LOAD.sub("", _words(load.header)))).strip():
        return False
    for other in (column for column in possible if column is not load):
        values, name = _values([load, other]), _words(other.header)
        is_named_as_load = _VERSION.search(name) or _is_place_or_total(other.header)
        if _is_near(values[:, 0], values[:, 1]) or (is_named_as_load and (values[:, 1] > 0).all()):
            return False
    return True


def _has_total_of_loads(possible: list[Column], loads: list[Column]) -> bool:
    """Whether the one column that is called a load is only a part of another, which sums up all the rest."""
    if len(possible) < 4 or len(loads) != 1 or _SOURCE.search(" ".join(_words(c.header) for c in possible)):
        return False
    values = _values(possible)
    largest = int(np.argmax(values.sum(axis=0)))
    return possible[largest] is not loads[0] and _is_sum(values[:, largest], np.delete(values, largest, axis=1))


def _move_as_one(columns: list[Column]) -> bool:
    """Three or more series with one shape, of which none is the sum of the others."""
    values = _values(columns)
    if min(values.shape) < 3 or not np.ptp(values, axis=0).all():
        return False
    has_total = _is_sum(2 * values.max(axis=1), values)
    return not has_total and bool(np.corrcoef(values[:, :_MOST_ZONES_TO_NEST].T).min() > _ONE_SHAPE)


def _is_empty_zone(column: Column) -> bool:
    return bool(_ZONE.search(_words(column.header))) and all(cell is None for cell in column.cells)


def _is_place_or_total(header: str) -> bool:
    return bool(_ZONE.search(_words(header)) or _TOTAL.search(_words(header)))


def columns_to_sum(series: Series, hints: Hints, findings: Findings) -> list[Column]:
    """One column, or the zones that make up the load."""
    headers = [hints.header(column.header) for column in series.columns]
    pairs = list(zip(headers, series.columns, strict=True))
    chosen = [column for header, column in pairs if header.role == "demand_mw" and header.rank < 0]
    if chosen and len({column.header for column in chosen}) == len(chosen):
        return chosen
    columns = [column for header, column in pairs if header.role != IGNORE]
    if not columns:
        raise CaseError(f"{series.where}: --columns leaves no column for the demand")
    if len(columns) == 1:
        return columns
    if len({column.header for column in columns}) < len(columns) or not all(column.header for column in columns):
        raise no_demand_header(series.where)
    by_place = bool(PLACE.search(series.named_by.lower())) and not _VERSION.search(_words(series.named_by))
    _check_names(series, columns, by_place)
    values = _values(columns)
    zones = _without_totals(series.where, columns, values)
    rest = [column for index, column in enumerate(columns) if index not in zones]
    largest = int(np.argmax(values.sum(axis=0)))
    zones_sum = values[:, zones].sum(axis=1)
    if largest not in zones and _is_sum(values[:, largest], values[:, zones]):
        findings.notes.append(f"The demand is {columns[largest].header}, which is the total of the other loads.")
        return [columns[largest]]
    is_total_with_losses = largest in zones and _is_near(values[:, largest], zones_sum - values[:, largest])
    totals = [index for index in zones if _TOTAL.search(_words(columns[index].header))]
    if totals == [largest] and is_total_with_losses:
        findings.notes.append(f"The demand is {columns[largest].header}, which is close to the sum of the others.")
        return [columns[largest]]
    all_are_places = all(_ZONE.search(_words(columns[index].header)) for index in zones)
    if 0 < len(totals) < len(zones) or (is_total_with_losses and len(zones) > 2 and not all_are_places):
        total = columns[totals[0] if totals else largest].header
        raise _unclear(series.where, columns, f"{total!r} may be a total, but the others do not add up to it")
    if not (by_place or all_are_places or rest or _look_like_zones(values, bool(series.named_by))):
        raise _unclear(series.where, columns, "the columns may not be zones of one load")
    if rest:
        findings.notes.append(f"Left out as subtotals: {listed((column.header for column in rest), 20)}.")
    return [columns[index] for index in zones]


def _check_names(series: Series, columns: list[Column], by_place: bool) -> None:
    """Refuse where the names tell of versions of one load, or of other things than load."""
    names = [_words(column.header) for column in columns]
    shared = set.intersection(*(set(name.split()) for name in names))
    differences = [" ".join(word for word in name.split() if word not in shared) for name in names]
    versions = [own for own in differences if _VERSION.search(own) and not _ZONE.search(own)]
    paired = [own for own in differences if _VERSION_OR_PLACE.fullmatch(own)]
    if len(paired) > 1 or ("" in differences and paired):
        versions += paired
    if by_place:
        versions = [own for own in differences if re.search("forecast|actual", own)]
    all_versions = {frozenset(re.findall("forecast|actual|ahead", own)) for own in differences}
    if versions or len(all_versions) > 1 or _VERSION.search(_words(series.named_by)):
        may_sum = len(all_versions) == 1 and not {"low", "high"} <= set(differences)
        raise _unclear(series.where, columns, "several columns could be the demand", may_sum)
    if not by_place and any(_is_other_quantity(c.header) or _SOURCE.search(_words(c.header)) for c in columns):
        raise _unclear(series.where, columns, "not all of the columns are loads")
    if len({is_energy(column.header) for column in columns}) > 1:
        raise _unclear(series.where, columns, "some columns are power and some are energy", may_sum=False)
    file_name = _words(re.split(r"[/\\]", series.where)[-1])
    says_load = _LOAD.search(" ".join([file_name, _words(series.quantity), *names]))
    if (_OTHER_QUANTITY.search(file_name) or _SOURCE.search(file_name)) and not says_load:
        raise _unclear(series.where, columns, "the file's name does not speak of load")


def _values(columns: list[Column]) -> Floats:
    """Periods × columns, from a sample of the periods in which every column has a number."""
    values = np.array([[number(cell) for cell in column.cells] for column in columns], float).T
    values *= [scale_of(column.header) for column in columns]
    complete = values[(np.abs(values) < 1e15).all(axis=1)]
    if not len(complete):
        return np.nan_to_num(values[:1], posinf=0, neginf=0)
    return np.asarray(complete[:: 1 + len(complete) // _PERIODS_COMPARED])


def _is_sum(total: Floats, parts: Floats) -> bool:
    """In all periods but a few, as published totals have their slips."""
    rounding = 0.5 * np.sqrt(parts.shape[1] + 1) if (total == total.round()).all() else 0.15
    allowed = np.minimum(rounding, 0.02 * np.abs(total)) + _SUM_TOLERANCE * np.abs(total)
    return bool(np.mean(np.abs(total - parts.sum(axis=1)) <= allowed) >= 0.95)


def _is_near(one: Floats, other: Floats) -> bool:
    return bool(np.mean(np.abs(one - other) <= _NEARLY * np.abs(one)) >= 0.75)


def _without_totals(where: str, columns: list[Column], values: Floats) -> list[int]:
    """The columns that are no sum of smaller ones."""
    names = [_words(column.header) for column in columns]
    is_named_total = [bool(_TOTAL.search(name)) for name in names]
    by_size = sorted(range(len(columns)), key=lambda index: (values[:, index].sum(), is_named_total[index]))
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1e-9)
    could_be_chance = np.ptp(shares, axis=0).max() < 0.003  # as where zones are 20, 30 and 50% of one profile
    if could_be_chance and not any(is_named_total) and all(_ZONE.search(name) for name in names):
        return sorted(by_size)
    if by_size[-1] == len(columns) - 1 > 1 and _is_sum(values[:, -1], values[:, :-1]):
        return sorted(by_size[:-1])
    zones: list[int] = []
    for index in by_size:
        may_nest = len(columns) <= _MOST_ZONES_TO_NEST or index == by_size[-1]
        if not (may_nest and _sums_some(values[:, index], values[:, zones], 1 if is_named_total[index] else 2)):
            zones.append(index)
        elif could_be_chance and not is_named_total[index]:
            if not any(is_named_total):
                raise _unclear(where, columns, f"{columns[index].header!r} may be a zone, or the sum of others")
            zones.append(index)
    return sorted(zones)


def _sums_some(total: Floats, parts: Floats, fewest: int) -> bool:
    parts = parts[:, parts.any(axis=0)]
    count = parts.shape[1]
    if count < fewest:
        return False
    if count <= _MOST_PARTS_TO_TRY:
        choices = np.array(list(product((False, True), repeat=count)))
        choices = choices[choices.sum(axis=1) >= fewest]
        best = choices[np.abs(parts @ choices.T - total[:, None]).sum(axis=0).argmin()]
    else:
        best = np.linalg.lstsq(parts, total)[0] > 0.5
    return _is_sum(total, parts) or (best.sum() >= fewest and _is_sum(total, parts[:, best]))


def _look_like_zones(values: Floats, is_long: bool) -> bool:
    """Loads stay well above zero and move together, and yet are not all one series over again."""
    if (values.min(axis=0) <= _LEAST_TO_PEAK * values.max(axis=0)).any():
        return False
    if all(_is_near(values[:, 0], other) for other in values.T[1:]):
        return False
    swings = values - values.mean(axis=0)
    return is_long or bool((swings.T @ swings.sum(axis=1) >= 0).all())


def _unclear(where: str, columns: list[Column], cause: str, may_sum: bool = True) -> CaseError:
    names = [column.header for column in columns if column.header]
    if not names:
        return no_demand_header(where)
    options = [f"  {columns_option((name, 'demand_mw'))}" for name in names[:30]]
    if may_sum and 1 < len(names) <= 30:
        options += ["or, if they are zones, sum them:", f"  {option_for('demand_mw', names)}"]
    return CaseError("\n".join([f"{where}: {cause}. Choose the demand among {listed(names, 30)}:", *options]))


def no_demand_header(where: str) -> CaseError:
    return CaseError(f"{where}: it is not clear which column is the demand; head it demand_mw, in MW")
