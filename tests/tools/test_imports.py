"""The package can be read bottom up: no modules import each other, even inside a function or only for types."""

import graphlib

import grimp


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("pumice", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # its CycleError names the circle
    assert order.index("pumice.shader.pointers") < order.index("pumice.shader.program")
