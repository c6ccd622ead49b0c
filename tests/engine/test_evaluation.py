import networkx as nx
import numpy as np
import pytest

import nicheload
from nicheload.engine.evaluation import Evaluation
from nicheload.engine.graph import CycleError, Graph
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, render
from nicheload.engine.rule import RuleBook
from nicheload.engine.trace import Tracer
from nicheload.engine.variables import Variable

BOOK = RuleBook()
NAMES = {name: Variable(name, group="term") for name in ("width", "length", "area", "price", "discount", "tax")}
NAN = np.nan


@BOOK.rule("width * length", "geometry", optional="length")
def area(width, length, *, notes=SILENT):
    notes.assume(np.isnan(length), "square")
    return width * np.where(np.isnan(length), width, length)


@BOOK.rule("area * rate", "price list")
def price(area, *, rate):
    return np.nan_to_num(area) * rate


@BOOK.rule("never asked for", "nowhere")
def tax(price):
    raise AssertionError("only the ancestors of what was asked may run")


def run(tracing=False, **given):
    columns = {name: np.array(values, dtype=float) for name, values in given.items()}
    size = len(next(iter(columns.values())))
    return Evaluation(Graph(BOOK), NAMES, columns, size, ["price"], settings={"rate": 10}, tracing=tracing)


def said(evaluation, kind):
    return list(render([note for note in evaluation.notes() if note.kind == kind], evaluation.size))


def test_a_rule_is_a_plain_function():
    assert area(2.0, 3.0) == 6


def test_a_filled_cell_wins_and_silences_the_rule():
    found = run(width=[2, 2, 2], length=[3, NAN, NAN], area=[NAN, NAN, 1])
    assert found.values["price"].tolist() == [60, 40, 10]
    assert said(found, "assumptions") == ["", "square", ""]


def test_missing_flows_on_with_its_cause_even_if_a_rule_makes_it_zero():
    found = run(width=[NAN, 1], length=[2, 2])
    assert np.isnan(found.values["price"][0])
    assert said(found, "problems") == ["width is missing", ""]


def test_the_trace_is_the_evaluation():
    step = Tracer(run(tracing=True, width=[3]), {"rate": "rate = 10"}).step("price")
    assert [(depth, s.name, s.value) for depth, s in step.walk()] == [(0, "price", 90), (1, "area", 9), (2, "width", 3)]
    assert step.parameters == ["rate = 10"] and step.inputs[0].notes == [("assumptions", "square")]


def test_a_cycle_is_named():
    book = RuleBook(BOOK)

    @book.rule("from the price", "nowhere")
    def width(price):
        return price

    with pytest.raises(CycleError) as found:
        Graph(book)
    assert set(found.value.variables) == {"width", "area", "price"}


def test_distinct_rows_groups_equal_rows_only():
    groups, first = distinct_rows([np.array([1.0, NAN, 1, NAN, 1]), np.array([2, 2, 2, 2, 3])], 5)
    assert groups.tolist() == [0, 1, 0, 1, 2] and first.tolist() == [0, 1, 4]


def test_a_lean_evaluation_keeps_only_what_was_asked_and_says_the_same():
    given = {"width": np.array([2, NAN, 3]), "length": np.array([NAN, 1, 2])}
    full, lean = (Evaluation(Graph(BOOK), NAMES, given, 3, ["price"], (), {"rate": 10}, lean=x) for x in (False, True))
    assert list(lean.values) == ["price"] and lean.has("area") and not lean.has("tax")
    np.testing.assert_array_equal(lean.values["price"], full.values["price"])
    assert [said(lean, kind) for kind in ("problems", "assumptions")] == [said(full, "problems"), ["square", "", ""]]


@pytest.mark.parametrize("targets", [["cl_max_n_eq", "eunis"], ["screening"]])
def test_the_plan_is_that_of_networkx(targets):
    graph = nicheload.load_method("de-2023").graph
    needed = set(targets).union(*(nx.ancestors(graph.network, name) for name in targets))
    assert graph.plan(targets) == [
        name for name in nx.lexicographical_topological_sort(graph.network) if name in needed
    ]
