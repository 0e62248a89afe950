"""Each folder uses only those in earlier layers, and no files depend on each other in a cycle."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGE, CPP = ROOT / "python" / "tvsvd", ROOT / "cpp"
PYTHON_LAYERS = [
    {"_version", "_core"},
    {"_base"},
    {"_tracking"},
    {"_svd", "_eig", "linalg", "rigid", "zeroing"},
    {"_files", "_interop", "_autodiff", "_modes", "grid"},
    {"_api", "examples", "jax", "torch"},
    {"_cli", "_reproduce", "reference", "__init__"},
    {"__main__"},
]
CPP_LAYERS = [
    {"core"},
    {"simd"},
    {"linalg"},
    {"tracking"},
    {"svd", "eig", "zeroing", "rigid", "grid"},
    {"bindings"},
]


def module_file(place):
    candidates = (
        place.with_name(place.name + ".py"),
        place / "__init__.py",
        place / "__init__.pyi",
    )
    return next((file for file in candidates if file.is_file()), None)


def imported_files(file):
    """Wherever the import stands: in a function, or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (
                module_file(PACKAGE.parent.joinpath(*x.name.split("."))) for x in node.names
            )
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else PACKAGE.parent
            source = base.joinpath(*(node.module or "").split("."))
            yield from (module_file(source / x.name) or module_file(source) for x in node.names)


def python_graph():
    return {
        file.relative_to(PACKAGE): {x.relative_to(PACKAGE) for x in imported_files(file) if x}
        for file in PACKAGE.rglob("*.py")
    }


def cpp_graph():
    include = re.compile(r'^\s*#\s*include\s+"([^"]+)"', re.MULTILINE)
    return {
        file.relative_to(CPP): set(map(Path, include.findall(file.read_text(encoding="utf-8"))))
        for file in CPP.rglob("*.[ch]pp")
    }


def folder(file):
    return Path(file.parts[0]).stem


@pytest.fixture(scope="module", params=["python", "cpp"])
def sources(request):
    if request.param == "python":
        return python_graph(), PYTHON_LAYERS
    return cpp_graph(), CPP_LAYERS


def test_every_folder_has_a_layer(sources):
    graph, layers = sources
    used = set().union(*graph.values())
    assert set(map(folder, used | set(graph))) == set().union(*layers)


def test_nothing_uses_a_later_layer(sources):
    graph, layers = sources
    level = {name: i for i, layer in enumerate(layers) for name in layer}
    upwards = [
        f"{file} uses {other}"
        for file, used in graph.items()
        for other in used
        if level[folder(other)] > level[folder(file)]
    ]
    assert upwards == []


@pytest.mark.parametrize("unit", [str, folder], ids=["files", "folders"])
def test_there_is_no_cycle(sources, unit):
    sorter = graphlib.TopologicalSorter()
    for file, used in sources[0].items():
        sorter.add(unit(file), *(set(map(unit, used)) - {unit(file)}))
    sorter.prepare()  # Its CycleError names the cycle.


def test_only_the_bindings_know_python():
    include = re.compile(r"#\s*include\s+<(pybind11/|Python\.h)")
    files = [x for x in CPP.rglob("*.[ch]pp") if include.search(x.read_text(encoding="utf-8"))]
    assert {folder(file.relative_to(CPP)) for file in files} == {"bindings"}
