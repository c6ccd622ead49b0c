import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.releves import read_releves

HEATH = ["Calluna vulgaris", "Nardus stricta", "Polygala vulgaris"]


LISTS = {
    "plain": "\n".join(HEATH).encode(),
    "windows": ("\r\n".join(HEATH) + "\r\n\r\n").encode("utf-8-sig"),
    "header and title": ("Heide bei Wilsede\n\nArt\n" + "\n".join(HEATH)).encode("utf-16"),
    "authorities": "# list\nCalluna vulgaris (L.) Hull, 1808\nNardus stricta L., 1753\nPolygala vulgaris Löve".encode(
        "cp1252"
    ),
    "saved by excel": "".join(f'"{name}";;\n' for name in HEATH).encode(),
    "with covers": ("Artname;Deckung\n" + "".join(f"{name};2a\n" for name in HEATH)).encode(),
    "with remarks": ("species,remark\n" + "".join(f"{name},seen in June\n" for name in HEATH)).encode(),
    "covers without header": "".join(f"{name}\t2a\n" for name in HEATH).encode(),
}


@pytest.mark.parametrize("kind", LISTS)
def test_spellings_of_a_species_list(tmp_path, kind):
    (tmp_path / "list.txt").write_bytes(LISTS[kind])
    found = nicheload.derive(tmp_path / "list.txt")
    assert found.members["species"].tolist() == HEATH and found.unmatched.empty


RELEVES = {
    "long": "plot_id,species,cover\n1,Calluna vulgaris,4\n1,Nardus stricta,+\n2,Calluna vulgaris,2a\n",
    "german, merged cells": "Aufnahme;Art;Deckung\n1;Calluna vulgaris;4\n;Nardus stricta;+\n2;Calluna vulgaris;2a\n",
    "sociability": "plot;taxon;cover\n1;Calluna vulgaris;4.4\n1;Nardus stricta;+.2\n2;Calluna vulgaris;2a.3\n",
    "per cent": "plot;species;cover\n1;Calluna vulgaris;62,5\n1;Nardus stricta;0,5\n"
    "2;Calluna vulgaris;10\n2;Poa alpina;0\n",
    "matrix": "species,1,2\nCalluna vulgaris,4,2a\nNardus stricta,+,.\n",
    "matrix with title and headings": "Tabelle 3\n\nArt;Schicht;1;2\nKennarten;;;\n"
    "Calluna vulgaris;K;4;2a\nNardus stricta;K;+;-\n",
    "matrix with remarks": "species,1,2,Remarks\nCalluna vulgaris,4,2a,checked\nNardus stricta,+,.,\n",
    "matrix without a corner": "\t1\t2\nCalluna vulgaris\t4\t2a\nNardus stricta\t+\t\n",
    "plots down": "plot_id,Calluna vulgaris,Nardus stricta\n1,4,+\n2,2a,0\n",
    "plots down without a corner": ",Calluna vulgaris,Nardus stricta\n1,4,+\n2,2a,0\n",
}


@pytest.mark.parametrize("kind", RELEVES)
def test_spellings_of_releves(tmp_path, kind):
    (tmp_path / "r.csv").write_text(RELEVES[kind])
    found = sorted(read_releves(tmp_path / "r.csv").records.itertuples(index=False, name=None))
    assert found == [("1", "Calluna vulgaris", 62.5), ("1", "Nardus stricta", 0.5), ("2", "Calluna vulgaris", 10)]


def test_a_bad_cover_is_named(tmp_path):
    (tmp_path / "r.csv").write_text(RELEVES["matrix"].replace("2a", "much"))
    with pytest.raises(NicheloadError, match="row 2, column 2: 'much' is no cover"):
        read_releves(tmp_path / "r.csv")


def test_a_list_without_a_header_keeps_its_covers(tmp_path):
    (tmp_path / "list.txt").write_text("Calluna vulgaris\t4\nNardus stricta\t+\nPolygala vulgaris\n")
    members = nicheload.derive(tmp_path / "list.txt").members
    assert members["mean_cover_pct"].tolist()[:2] == [62.5, 0.5] and len(members) == 3
