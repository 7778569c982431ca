"""What the import contracts cannot say."""

import ast

from tests.support.reference import ROOT


def test_no_module_reaches_into_another_ones_private_attributes():
    reaching = []
    for path in [*ROOT.glob("exact/**/*.py"), *ROOT.glob("certificates/**/*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text())))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {
            getattr(n, "id", None) or n.attr
            for n in nodes
            if isinstance(n, ast.Name | ast.Attribute) and isinstance(n.ctx, ast.Store)
        }
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node) != "os._exit"}
        used |= {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
        reaching += [(path.name, name) for name in used - own if name.startswith("_") and not name.endswith("__")]
    assert reaching == []
