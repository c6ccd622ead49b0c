import numpy as np

from nicheload.kb import rows
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.floristics import Floristics, root_covers


def ranked(present, *communities):
    """Communities as (name, code, species), for a plot with these of 10 species."""
    content = [rows.Species(i, f"Planta {i}") for i in range(10)]
    for number, (name, code, species) in enumerate(communities):
        content += [rows.Community(number, name, eunis=code), *(rows.Member(number, i) for i in species)]
    flora, plot = Floristics(KnowledgeBase.of(content)), np.zeros(len(present), int)
    covers = root_covers(plot, np.array(present), plot * np.nan, (1, 10))
    ranking = flora.rank(covers, covers[:, :0])
    return flora.units[ranking.habitat[0]], ranking.communities[0].tolist()


def test_two_close_communities_outvote_one_that_is_a_little_closer():
    communities = ("a", "T171", range(6)), ("b", "T181", range(5)), ("c", "T182", range(1, 6)), ("d", "R22", [9])
    assert ranked(range(7), *communities) == ("T18", [1, 0, -1])


def test_a_plantation_wins_only_if_it_fits_far_better():
    planted = ("Oxalido-Cultopiceetum", "T327", range(6))
    assert ranked(range(6), planted, ("Piceetum", "T311", range(5)))[1] == [1, 0, -1]
    assert ranked(range(6), planted, ("Piceetum", "T311", range(2)))[1] == [0, 1, -1]


def test_the_densest_layer_counts():
    covers = root_covers(np.zeros(3, int), np.array([1, 1, -1]), np.array([64.0, 9, 100]), (1, 2))
    assert covers.toarray().tolist() == [[0, 8]]
