# SPDX-License-Identifier: GPL-3.0-or-later
"""Only blocks/ uses a block's private names, and only one module uses GNU Radio's."""

import ast
from functools import cache

import pytest
from helpers.support import ROOT

PACKAGE = ROOT / "python/qfe_blocks"
TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
}
OF_GNU_RADIO = {"_impl", "_post", "gateway", "top_block_wait_unlocked", "msg_handlers", "f_back"}


def classes_in(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


BLOCKS = {
    node.name: node
    for path, tree in TREES.items()
    if path.startswith("blocks/")
    for node in classes_in(tree)
}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def is_on_self(node):
    return isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "super()")


@cache
def own_names(cls):
    names = {node.attr for node in ast.walk(cls) if is_on_self(node)}
    for node in cls.body:
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names.update(map(ast.unparse, getattr(node, "targets", None) or [node.target]))
    return set(filter(is_private, names))


def inherited_names(cls, known):
    names = set()
    for base in (ast.unparse(each).split(".")[-1] for each in cls.bases):
        if base in known:
            names |= inherited_names(known[base], known)
            names |= own_names(known[base]) if base in BLOCKS else set()
    return names


def trespasses(tree, known=BLOCKS):
    of_blocks = set().union(*map(own_names, BLOCKS.values()))
    used = (n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and not is_on_self(n))
    found = {node.attr for node in used} & of_blocks
    return found.union(*(own_names(cls) & inherited_names(cls, known) for cls in classes_in(tree)))


def test_no_other_module_uses_a_blocks_private_names():
    known = {cls.name: cls for tree in TREES.values() for cls in classes_in(tree)} | BLOCKS
    outside = {path: tree for path, tree in TREES.items() if not path.startswith("blocks/")}
    assert {p: names for p, tree in outside.items() if (names := trespasses(tree, known))} == {}


@pytest.mark.parametrize(
    "source",
    [
        "graph.estimator._samples",
        "class Mine(frequency_estimator):\n def _send(self): pass",
        "class Mine(csv_log):\n def count(self): return len(self._notices)",
    ],
)
def test_each_way_of_using_them_is_seen(source):
    assert trespasses(ast.parse(source))


def test_gnu_radios_private_names_are_in_one_module():
    users = {
        path
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in OF_GNU_RADIO
    }
    assert users == {"blocks/_gnuradio.py"}
