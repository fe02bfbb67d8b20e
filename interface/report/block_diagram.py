"""A tree of modules laid out as a reliability block diagram that fits the page."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from relopt.report import svg
from relopt.report.svg import GAP, PAGE, Block, Box
from relopt.structures.diagram import BDD, WORKS
from relopt.structures.tree import K_OF_N, PARALLEL, PRIME, SERIES, ModuleTree

MAX_BLOCKS = 400
_BLOCKS_OF_A_SKETCH = 120  # about two printed pages
_MAX_BRANCHES = 8  # more are set side by side in a frame, to save height
_MAX_PATHS = 6  # more would hide a prime module's structure, and not show it
_MAX_INPUTS = 10  # since the paths are found by trying every state
_SMALL = 3  # components in a module that is not worth a group of its own
_TALLEST = 800  # leaves room on a printed page
_NARROWEST = 380  # a module with less room is drawn below, as a group
_ROOM = PAGE - 2 * (18 + GAP) - 4  # between a row's two terminals


def strips(parts: Sequence[Box], title: str = "") -> list[str]:
    """Parts in series, as an SVG for each row, so that a printed page can break between them."""
    rows, found = svg.rows_of(parts, _ROOM), []
    for number, row in enumerate(rows, 1):
        start = svg.terminal(str(number - 1) if number > 1 else "")
        end = svg.terminal(str(number) if number < len(rows) else "")
        line = svg.in_series([start, *row, end])
        heading = title if number == 1 else ""
        top, left = 30 if heading else 8, 2 if len(rows) > 1 else (PAGE - line.width) // 2
        content = line.draw(2 if title else left, top)
        if heading:
            content += svg.text(2, 20, heading, 'font-weight="bold" font-size="12"', "start")
        width = max(PAGE, line.width + 4)
        found.append(svg.image(width, line.height + top + 8, title or "Block diagram", content))
    return found


def group(parts: Sequence[Box], title: str | None, width: float, *, wired: bool = True) -> Box:
    """Parts in parallel, or under another rule that `title` states."""
    if wired and len(parts) <= _MAX_BRANCHES:
        rails = svg.in_parallel(parts)
        return svg.framed(rails, title, wired=True) if title else rails
    return svg.framed(svg.side_by_side(parts, width - 20), title or "", wired=False)


def _few_paths(diagram: BDD, inputs: int) -> list[list[int]]:
    """A small module's minimal path sets, or none if they are many or do not describe it."""
    if inputs > _MAX_INPUTS:
        return []

    def works(state: int) -> bool:
        node = diagram.root
        while node > WORKS:
            node = (diagram.high if state >> int(diagram.level[node]) & 1 else diagram.low)[node]
        return node == WORKS

    up = set(filter(works, range(1 << inputs)))
    if 0 in up or any(state | 1 << i not in up for state in up for i in range(inputs)):
        return []
    members = {state: [i for i in range(inputs) if state >> i & 1] for state in up}
    paths = [own for state, own in members.items() if all(state ^ 1 << i not in up for i in own)]
    return sorted(paths) if len(paths) <= _MAX_PATHS else []


class BlockDiagram:
    """A module too deep or too tall for its place is drawn below, as a numbered group.

    Past `MAX_BLOCKS` components the diagram is a `sketch`, whose lower modules stay closed.
    """

    def __init__(self, tree: ModuleTree, describe: Callable[[str], Block]) -> None:
        self._tree, self._describe = tree, describe
        self._sizes = [1] * len(tree.names)
        self._changed = [int(describe(name).tone == "changed") for name in tree.names]
        for node in range(len(tree.names), len(tree.kind)):
            children = tree.children(node).tolist()
            self._sizes.append(sum(self._sizes[child] for child in children))
            self._changed.append(sum(self._changed[child] for child in children))
        self.sketch = self._sizes[tree.root] > MAX_BLOCKS
        self._open = self._top_levels() if self.sketch else set(range(len(tree.kind)))
        self._pending = [tree.root]

    def strips(self) -> list[str]:
        found = []
        for number, node in enumerate(self._pending):  # which grows as groups are drawn
            if node >= len(self._tree.names) and self._tree.kind[node] == SERIES:
                parts = self._parts(node, _ROOM, closed=False)
            else:
                parts = [self._box(node, _ROOM)]
            found += strips(parts, f"Group {number}" if number else "")
        return found

    def _top_levels(self) -> set[int]:
        opened, room = [self._tree.root], _BLOCKS_OF_A_SKETCH
        level = [self._tree.root]
        while level:
            below = [child for node in level for child in self._tree.children(node).tolist()]
            if (room := room - len(below) + len(level)) < 0:
                break
            opened += level
            level = [node for node in below if node >= len(self._tree.names)]
        return set(opened)

    def _parts(self, node: int, width: float, *, closed: bool) -> list[Box]:
        children = self._tree.children(node).tolist()
        shown = children[:_BLOCKS_OF_A_SKETCH] if self.sketch else children
        parts = [self._box(child, 0 if closed else width) for child in shown]
        if rest := children[len(shown) :]:
            parts.append(svg.block(self._summary(f"and {len(rest):,} more", rest)))
        return parts

    def _box(self, node: int, width: float) -> Box:
        tree = self._tree
        if node < len(tree.names):
            return svg.block(self._describe(tree.names[node]))
        if not len(tree.children(node)):
            return svg.block(Block("Always works" if tree.diagrams[node].root else "Always fails"))
        if node not in self._open:
            return svg.block(self._summary(self._rule(node) or "Parallel", [node]))
        if width < _NARROWEST and self._sizes[node] > _SMALL:
            return self._reference(node)
        width = max(width, _NARROWEST)
        box = self._joined(node, width, closed=False)
        return box if box.height <= _TALLEST else self._joined(node, width, closed=True)

    def _joined(self, node: int, width: float, *, closed: bool) -> Box:
        kind, parts = self._tree.kind[node], self._parts(node, width - 46, closed=closed)
        if kind == SERIES:
            return svg.wrapped(parts, width)
        if kind == PRIME and (paths := _few_paths(self._tree.diagrams[node], len(parts))):
            rows = [svg.wrapped([parts[i] for i in path], width - 46) for path in paths]
            return group(rows, "Prime module, as its paths: a repeated name is one part", width)
        if kind == PARALLEL and len(parts) <= _MAX_BRANCHES:
            return group(parts, None, width)
        title = self._rule(node) or f"Parallel: 1 of {len(self._tree.children(node)):,} must work"
        return group(parts, title, width, wired=kind in (PARALLEL, K_OF_N))

    def _rule(self, node: int) -> str | None:
        kind, count = self._tree.kind[node], len(self._tree.children(node))
        if kind == K_OF_N:
            return f"{self._tree.k[node]:,} of {count:,} must work"
        return {SERIES: "Series", PARALLEL: None}.get(int(kind), "Prime module, wiring not shown")

    def _summary(self, name: str, nodes: Sequence[int]) -> Block:
        size, changed = (sum(each[n] for n in nodes) for each in (self._sizes, self._changed))
        return Block(name, (f"{size:,} components", *[f"{changed:,} changed"][:changed]), "group")

    def _reference(self, node: int) -> Box:
        """It gets its number only if it is kept and drawn."""
        sized = svg.block(self._summary("Group 000", [node]))

        def draw(x: float, y: float) -> str:
            if node not in self._pending:
                self._pending.append(node)
            named = self._summary(f"Group {self._pending.index(node)}", [node])
            return svg.block(named, least_width=sized.width).draw(x, y)

        return replace(sized, draw=draw)
