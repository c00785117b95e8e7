import io
import random
import re

import numpy as np
import pytest
from matpower_cases import FIRST_ADDED_LINE, TRIANGLE, TRIANGLE_COST, add_bus, add_gen, saved
from scipy import sparse
from scipy.io import savemat

import eld_dispatch as eld
from eld_dispatch._readers.sources.matpower.m_file import read_m_file
from eld_dispatch._readers.sources.matpower.mat_file import read_mat_file


def solved(path):
    return eld.solve(path, no_losses=True, method="exact")


def test_units_go_by_row_and_prices_by_bus_number(cli, tmp_path):
    run = cli("solve", saved(tmp_path), "--no-losses", "--json")
    period = run.json["periods"][0]
    assert run.json["status"] == "optimal"
    assert period["output_mw"] == pytest.approx({"gen 1": 90, "gen 2": 60})
    assert period["bus_price"] == pytest.approx({"10": 10, "20": 30, "30": 50})


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("[1 -2 +3]", [[1, -2, 3]]),
        ("[1 - 2, 3-1 4 * 2]", [[-1, 2, 8]]),
        ("[1 2 ... it's [not over\n 3 % ]\n 4,5,6;;\n]", [[1, 2, 3], [4, 5, 6]]),
        ("[1\n%{\n2\n  %{\n3\n  %}\n4\n%}\n5]", [[1], [5]]),
        ("[1 %{ not a block\n2]", [[1], [2]]),
        ("[-Inf inf 1d2 .5 1.]", [[-np.inf, np.inf, 100, 0.5, 1]]),
        ("[-2^2 2^-1 2^3^2 12/sqrt(9)/2]", [[-4, 0.5, 64, 2]]),
        ("[a(2, end) a(1, 1) (7)]", [[4, 1, 7]]),
        ("[a' a']", [[1, 3, 1, 3], [2, 4, 2, 4]]),
        ("2./a(1, :)", [[2, 1]]),
        ("a(a(:, 1) > 1 & ~isinf(a(:, 2)), 2:-1:1)", [[4, 3]]),
        ("a; a(1, 1) = 9", [[1, 2], [3, 4]]),
        ("a; mpc.x(1, :) = []", [[3, 4]]),
        ("a; mpc.x(find([0; 1]), :) = [7; 8]", [[1, 2], [7, 8]]),
        ("1; if 0, for k = a(end, :), f(k), end, elseif a(1, 1) == 1, mpc.x = 2; else, mpc.x = 3; end", [[2]]),
        ("a; mpc.x(end+1, :) = [5 6]", [[1, 2], [3, 4], [5, 6]]),
        ("[1 2]; mpc.x(end + 1, 1) = mpc.x(end)", [[1, 2], [2, 0]]),
        ("[1 2]; mpc.x(end+1) = 3", [[1, 2, 3]]),
        ("[]; mpc.x(end+1, :) = [1 2]; mpc.x(:, 4) = 7", [[1, 2, 0, 7]]),
        ("1; mpc.n = {'a'; 'b'}; mpc.n{end+1} = 'c'", [[1]]),
        ("1; clear all; close all; clc\nmpc = struct(); mpc.x = 2; clear a", [[2]]),
        ("1; total = sum(a(:)); fprintf('%d; it''s %s\\n', total, 'so'); mpc.x\nr = runopf(mpc)", [[1]]),
        ("1; for k = 1:2\n if a(k, 1) > 1, disp(k), else, n = k; end\nend", [[1]]),
        ("1; if exist('OCTAVE_VERSION', 'builtin'), more off; end", [[1]]),
        ("1; return\nmpc.x = 2", [[1]]),
        ("1; [~, ~, ~, ~, ~, ~, ~, ~, ~, ~, ~, twelfth] = idx_brch; mpc.x = twelfth", [[14]]),
    ],
)
def test_code_means_what_it_does_in_matlab(code, expected):
    fields, _ = read_m_file(f"a = [1 2; 3 4];\r\nmpc.x = {code};".encode(), "case.m")
    assert fields["x"].tolist() == expected


@pytest.mark.parametrize(
    ("code", "cost", "note"),
    [
        ("define_constants; mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e1;", 150, ""),
        ("mpc.bus(3, [3 5]) = [100 50];", TRIANGLE_COST, ""),
        ("mpc.branch(2, [6 13]) = [0, 0.08 * 180 / pi];", TRIANGLE_COST, ""),  # the angle at which it carries 80 MW
        ("mpc.branch(2, 11) = 0;", 1500, ""),
        ("mpc.branch(2, 9) = 2;", 1500, ""),  # twice the reactance, so it carries half of 150 MW
        ("mpc.branch(2, 10) = 0.03 * 180 / pi;", 2100, ""),  # 10 MW go round the loop, so gen 1 makes 30 more
        ("mpc.gen(:, 9) = Inf;", TRIANGLE_COST, "no PMAX on gen 1, gen 2"),
        ("mpc.gencost = [];", 150, "no gencost"),
        ("mpc.gencost = [mpc.gencost; mpc.gencost];", TRIANGLE_COST, "reactive power are left out"),
        ("mpc.gencost = [2 0 0 4 0 0.01 10 7; 2 0 0 1 5000 0 0 0]; mpc.gen(2, 9) = 60;", 5988, ""),
        ("mpc.gencost = [1 0 0 3 10 200 50 600 60 800; 2 0 0 2 30 0 0 0 0 0];", 1400 + 1800, ""),
        (add_gen(20, 40, pmax=0, pmin=-25), TRIANGLE_COST - 25 * (40 - 30), ""),
        (add_bus(40, 7, kind=4) + add_gen(40, 1), TRIANGLE_COST, "with 7 MW of load"),
        (add_bus(40), TRIANGLE_COST, "Bus 40 has no load"),
        (add_bus(40, 7) + add_gen(40, 100), TRIANGLE_COST + 700, "2 islands"),
        ("mpc.gen(1, 8:10) = [0 NaN 5]; mpc.gencost(1, :) = NaN;", 4500, "the slack is gen 2 at bus 20"),
        ("mpc.reserves.req = 10; mpc.A = [1 2]; mpc = rmfield(mpc, {'reserves', 'A'});", TRIANGLE_COST, ""),
        # 20 MW are sent and 17 arrive. That leaves 133 MW for the branches, of which gen 1 can give 107.
        ("mpc.dcline = [10 30 1 0 0 0 0 1 1 0 20 0 0 0 0 1 0.1];", 1270 + 780, "toggle_dcline"),
        ("mpc.dcline = [10 30 1 0 0 0 0 1 1 0 20 0 0 0 0 1 0.1]; mpc.dclinecost = [2 0 0 2 2 0];", 2090, ""),
    ],
)
def test_costs_worked_out_by_hand(tmp_path, code, cost, note):
    result = solved(saved(tmp_path, code))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert note in " ".join(result.notes)


def test_nargout_is_as_loadcase_has_it(tmp_path):
    assert len(eld.load_case(saved(tmp_path, "if nargout < 1, mpc.gen = []; end")).unit_names) == 2


def test_a_rule_that_is_not_modelled_is_dropped_only_on_request(tmp_path):
    path = saved(tmp_path, "mpc.reserves.req = 10;")
    assert "Left out, as asked: reserves." in eld.load_case(path, columns={"reserves": "ignore"}).notes
    with pytest.raises(eld.CaseError, match="the nearest is 'reserves'"):
        eld.load_case(path, columns={"reserve": "ignore"})


def test_two_zeros_are_no_angle_limit_but_one_is(tmp_path):
    case = eld.load_case(saved(tmp_path, "mpc.branch(:, 12:13) = [0 0; -360 90; -45 0];"))
    expected = [[-np.inf, -np.inf, -np.pi / 4], [np.inf, np.pi / 2, 0]]
    assert case._system.network.angle_limits.tolist() == expected


def test_version_1_has_results_where_version_2_has_angle_limits(tmp_path):
    text = TRIANGLE.replace("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]")
    text = text.replace("mpc.version = '2';", "areas = [];").replace("mpc.", "").replace("-360 360", "1 2 3 4")
    assert solved(saved(tmp_path, text=text)).cost == pytest.approx(TRIANGLE_COST)


@pytest.mark.parametrize("in_a_struct", [True, False])
def test_mat_files(tmp_path, in_a_struct):
    fields, _ = read_m_file(TRIANGLE.encode(), "")
    savemat(tmp_path / "case.mat", {"grid": fields} if in_a_struct else fields)
    assert solved(tmp_path / "case.mat").cost == pytest.approx(TRIANGLE_COST)


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "system('echo')",
        "mpc.bus(:, 3) *= 2;",
        "mpc.bus(0, 3) = 1;",
        "scale = rand(1); mpc.bus(:, 3) = scale * mpc.bus(:, 3);",
        "n = 1; for k = 1:3, n = 2; end, mpc.baseMVA = n;",
        "if rand(1) > 0.5, mpc.bus(3, 3) = 0; end",
        "if rand(1) > 0.5 mpc.bus(3, 3) = 0; end",
        "if rand(1) > 0.5, return, end",
        "disp(evalc('mpc.bus(3, 3) = 0'))",
        "[mpc, ok] = runopf(mpc);",
        "load other_loads",
        "more_generators",
        "clear mp*",
        "mpc.bus(3) = 1;",
        "mpc.x = [1 2; 3 4] * [1 2; 3 4];",
        "mpc.x = sqrt(-1);",
        "mpc.x = [1 2i];",
        "mpc.x = zeros(1e6, 1e6);",
        "mpc.x = " + "(" * 2000,
        "mpc.x = [1 2",
    ],
    ids=lambda code: code[:30],
)
def test_other_code_is_refused_with_its_line_and_the_cure(tmp_path, code):
    with pytest.raises(eld.CaseError, match=rf"case\.m, line {FIRST_ADDED_LINE}: .*savecase"):
        eld.load_case(saved(tmp_path, code))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30 1 150 20 0", "30 1 150 0", "line 7: this row has 12 numbers"),
        ("30 1 150", "30 1 NaN", "line 7 (bus row 3): PD must be"),
        ("20 2 0", "10 2 0", "line 6 (bus row 2): an earlier row"),
        ("20 30 0.01", "20 31 0.01", "line 16 (branch row 3): it is connected to a bus"),
        ("1.01 100 1 200 0", "1.01 100 1 200 300", "line 11 (gen row 2): pmin"),
        ("2 10 0;\n  2 0 0 2 30 0", "2 10 0 0 0;\n  2 0 0 4 1 0 30 0", "line 20 (gencost row 2): cubic"),
        ("2 0 0 2 30 0", "2 0 0 3 30 0", "line 20 (gencost row 2): NCOST"),
        ("  2 0 0 2 30 0;\n", "", "line 18: gencost needs a row for each"),
        ("0 1 -360", "0 0 -360", "line 7 (bus row 3): no generator in service is connected to bus 30, so 150 MW"),
        ("mpc.version = '2'", "mpc.dcbus = 1", "line 2: dcbus describes a DC grid"),
        ("mpc.version = '2'", "mpc.reserves.req = 10", "give --columns reserves=ignore"),
        ("mpc.baseMVA = 100;", "", "does not set baseMVA"),
    ],
)
def test_bad_data_are_named_by_line(tmp_path, old, new, message):
    with pytest.raises(eld.CaseError, match=re.escape(message)):
        eld.load_case(saved(tmp_path, text=TRIANGLE.replace(old, new)))


def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path):
    rng = random.Random(1)
    pieces = re.findall(r"[\w.]+|.", TRIANGLE + add_bus(40, 7) + add_gen(40, 3), re.DOTALL)
    damage = [*"[]{}()';:-^=%", "", "\n", "0", "NaN", "Inf", "-Inf", "1e308", "end", "...", "[]", "'a'", "mpc"]
    refused = 0
    for _ in range(300):
        changed = pieces.copy()
        changed[rng.randrange(len(pieces))] = rng.choice(damage)
        try:
            eld.load_case(saved(tmp_path, text="".join(changed)))
        except eld.CaseError:
            refused += 1
    assert 0 < refused < 300


@pytest.mark.parametrize("compressed", [True, False])
def test_a_damaged_mat_file_is_read_or_refused_but_never_crashes(compressed):
    rng, file = random.Random(2), io.BytesIO()
    fields = {"bus": np.arange(6.0).reshape(2, 3), "A": sparse.csc_array([[0, 2.0], [3, 0]]), "version": "2"}
    savemat(file, {"mpc": fields}, do_compression=compressed)
    read, _ = read_mat_file(file.getvalue(), "")
    assert (read["bus"].tolist(), read["A"].tolist()) == ([[0, 1, 2], [3, 4, 5]], [[0, 2], [3, 0]])
    refused = 0
    for _ in range(1000):
        data = bytearray(file.getvalue())
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            read_mat_file(bytes(data), "")
        except eld.CaseError:
            refused += 1
    assert 0 < refused < 1000
