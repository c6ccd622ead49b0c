"""A derivation as a reader gets it: cut to a depth, or ordered for a page on which it folds open."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from nicheload.engine.trace import Step

# The kind of the note on a step whose inputs are left out.
_CUT = "cut"
_VEGETATION = ("community_id", "possibility")


def pruned(roots: Sequence[Step], depth: int, say: Callable[[str], str] = str) -> list[Step]:
    """The steps down to `depth` levels below the roots.

    A step refers to an earlier derivation only if that still stands, and shows at least as much.
    """
    derivations = {step.name: step for root in roots for _, step in root.walk() if step.equation}
    levels_shown: dict[str, int] = {}
    whole: set[str] = set()

    def is_whole(step: Step) -> bool:
        return step.name in whole or not (step.equation or step.repeated)

    def prune(step: Step, levels: int) -> Step:
        if not (step.equation or step.repeated):
            return step
        full = derivations[step.name]
        if step.name in whole or levels_shown.get(step.name, -1) >= levels:
            return Step(full.name, full.label, full.value, full.unit, full.origin, repeated=True)
        levels_shown[step.name] = levels
        if full.inputs and not levels:
            names = ", ".join(source.name for source in full.inputs)
            note = say("cut at depth {0}; derived from {1}").format(depth, names)
            return replace(full, inputs=[], notes=[*full.notes, (_CUT, note)])
        inputs = [prune(source, levels - 1) for source in full.inputs]
        if all(map(is_whole, inputs)):
            whole.add(step.name)
        return replace(full, inputs=inputs)

    return [prune(root, depth) for root in roots]


def for_folding(steps: Sequence[Step]) -> list[Step]:
    """The loads come first. Each term is derived where the fewest clicks reach it, and is `repeated` elsewhere."""
    derived = {step.name: step for root in steps for _, step in root.walk() if step.equation and not step.repeated}
    placed: set[str] = set()
    roots: list[Step] = []
    waiting = deque((step, roots) for step in sorted(steps, key=lambda step: step.name in _VEGETATION))
    while waiting:
        step, siblings = waiting.popleft()
        if step.name in derived and (step.repeated or step is derived[step.name]):
            if step.name in placed:
                siblings.append(Step(step.name, step.label, step.value, step.unit, step.origin, repeated=True))
                continue
            placed.add(step.name)
            step = derived[step.name]
        siblings.append(replace(step, inputs=[]))
        waiting.extend((source, siblings[-1].inputs) for source in step.inputs)
    return roots
