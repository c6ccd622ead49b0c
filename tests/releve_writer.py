"""Writes one set of relevés in random ordinary layouts and spellings."""

import csv

import openpyxl

from nicheload.releves import COVERS

NAMES = (
    "Fagus sylvatica", "Luzula luzuloides", "Vaccinium myrtillus", "Bromus erectus", "Salvia pratensis",
    "Nardus stricta", "Calluna vulgaris", "Carex nigra", "Sucisa pratensis", "Quercus robur",
)  # fmt: skip
PLOT_HEADERS = ("plot_id", "Plot", "Aufnahme-Nr.", "Relevé number", "RELEVE_NR", "site", "Probefläche", "Nr", "FIELD_N")
NAME_HEADERS = ("species", "Art", "Taxon", "SPECIES_NAME", "Wissenschaftlicher Name")
COVER_HEADERS = ("cover", "Deckung", "Abundance", "COVER_CODE", "Schätzwert")
HEAD_ROWS = ("Höhe (m)", "Artenzahl", "Cover herb layer (%)", "Slope", "Neigung (°)", "Beweidung", "pH")
CLASSES = {cover: code for code, cover in COVERS.items()}


def some_releves(random):
    """The cover by plot, year and name. Each plot has at least three names, and one class that is no number."""
    stem = random.choice(["", "1", "P", "Nord-"])
    years = random.choice([[2020], [2020], [2010, 2024]])
    surveys = [(f"{stem}{n}", year) for n in range(1, random.randint(3, 5)) for year in years]
    return {
        (*survey, name): random.choice(list(CLASSES)) if at else 20
        for survey in surveys
        for at, name in enumerate(random.sample(NAMES, random.randint(3, 7)))
    }


def _spelling(random):
    return random.choice(
        [CLASSES.get, lambda c: c, lambda c: f"{c}".replace(".", ","), lambda c: f"{c:.2E}", lambda c: f"{c}%"]
    )


def _long(random, releves, dated):
    spell = _spelling(random)
    headers = [random.choice(own) for own in (PLOT_HEADERS, NAME_HEADERS, COVER_HEADERS)]
    headers += [random.choice(["year", "Jahr", "Datum"]), "Schicht", "Bemerkung"]
    columns = [0, 1, 2, *[3] * dated, *random.sample([4, 5], random.randint(0, 2))]
    if random.random() < 0.5:
        random.shuffle(columns)
    rows = [
        [plot, name, spell(cover), f"12.06.{year}" if headers[3] == "Datum" else year, "K", random.choice(["", "cf"])]
        for (plot, year, name), cover in releves.items()
    ]
    if random.random() < 0.2:
        rows.sort(key=lambda row: row[1])
    if random.random() < 0.2:
        rows.insert(0, ["", "Krautschicht", "", "", "", ""])
    return [[row[at] for at in columns] for row in [headers, *rows]]


def _matrix(random, releves, dated):
    spell, absent = _spelling(random), random.choice([".", "", "-", 0])
    surveys = list(dict.fromkeys(key[:2] for key in releves))
    head = [
        [label, *(random.randint(1, 90) for _ in surveys)] for label in random.sample(HEAD_ROWS, random.randint(0, 3))
    ]
    head += [[random.choice(["Jahr", "year"]), *(year for _, year in surveys)]] * dated
    body = [
        [name, *(spell(releves[*own, name]) if (*own, name) in releves else absent for own in surveys)]
        for name in random.sample(NAMES, len(NAMES))
    ]
    ids = [plot for plot, _ in surveys]
    if random.random() < 0.3:
        return [list(row) for row in zip([random.choice(["", *PLOT_HEADERS]), *ids], *head, *body, strict=True)]
    for label in random.sample(["Baumschicht", "Begleiter", "Herb layer", "AC", "Moose:"], random.randint(0, 2)):
        body.insert(random.randrange(len(body)), [label])
    rows = [[random.choice(["", *PLOT_HEADERS, *NAME_HEADERS]), *ids], *head, *body]
    if random.random() < 0.3:
        rows = [[row[0], random.choice(["hl", 6]) if row[0] in NAMES else "", *row[1:]] for row in rows]
    if random.random() < 0.2:
        rows += [[], ["Table head:"], [], ["Relevé number", "Area"], *([plot, 25] for plot in ids)]
    return rows


def some_rows(random, releves):
    dated = len({year for _, year, _ in releves}) > 1 or random.random() < 0.3
    titles = random.choice([[], [], [["Tabelle 3: Wälder bei Göttingen"], []], [["Export"], ["Number of relevés: 4"]]])
    return titles + random.choice([_long, _matrix])(random, releves, dated)


def written(random, rows, folder):
    if random.random() < 0.15:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(folder / "releves.xlsx")
        return folder / "releves.xlsx"
    with (folder / "releves.csv").open("w", encoding=random.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"])) as file:
        csv.writer(file, delimiter=random.choice(",;\t"), lineterminator=random.choice(["\n", "\r\n"])).writerows(rows)
    return folder / "releves.csv"


def as_read(found, year):
    """In the form of `some_releves`. `year` is for relevés that were not surveyed again."""
    ids = found.ids if "year" in found.ids else found.ids.assign(year=year)
    surveys = dict(zip(found.plots, ids.itertuples(index=False, name=None), strict=True))
    return {(*surveys[plot], name): cover for plot, name, cover in found.records.itertuples(index=False)}
