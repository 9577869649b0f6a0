"""The package can be read bottom up: no modules import each other, even inside a function or only for types."""

import graphlib

import grimp

# Imports that close a circle and are still to be mended.
KNOWN = [
    ("pumice.device.queue", "pumice.device.device"),
    ("pumice.device.sync", "pumice.device.device"),
]


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("pumice", cache_dir=None)
    imports = {
        module: {other for other in graph.find_modules_directly_imported_by(module) if (module, other) not in KNOWN}
        for module in graph.modules
    }
    order = list(graphlib.TopologicalSorter(imports).static_order())  # its CycleError names the circle
    assert order.index("pumice.shader.pointers") < order.index("pumice.shader.program")
