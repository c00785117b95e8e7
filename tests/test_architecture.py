import ast
from collections import Counter

import grimp
import networkx
from reference import ROOT


def test_no_modules_import_one_another_in_a_circle():
    graph = grimp.build_graph("eld_dispatch", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert sum(map(len, imports.values())) > len(imports)
    assert next(networkx.simple_cycles(networkx.DiGraph(imports)), None) is None


def test_a_class_name_means_one_thing():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "eld_dispatch").rglob("*.py"))
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
