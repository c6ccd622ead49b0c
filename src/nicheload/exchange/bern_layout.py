"""The files and headers of a BERN release. The first header of each column is that of release 5.3."""

SITE_TYPE, SPECIES, COMMUNITIES = "site_type", "plant-species", "communities"
LINKS, PUBLISHED = "link_plantspecies_to_community", "community_niche"
SYNONYMS, ELLENBERG, SOURCES = "species_synonym", "species_ellenberg", "sources"
LICENCE = "DATA-LICENCE.md"
# What BERN's layout cannot hold: origins, pins, reference soils.
EXTRAS = "nicheload-extras.json"

SPECIES_ID = ("# ART_BERN5_ID", "Plant_BERN5_ID", "species_ID")
SPECIES_NAME = ("Plant_Name", "Art_Name", "species_name")
COMMUNITY_ID = ("Comm_ID", "Community_BERN5_ID", "GesID")

FACTOR_COLUMNS = {"name": ("# Name",), "long_name": ("LongName",), "min": ("min",), "max": ("max",)}
COMMUNITY_COLUMNS = {
    "id": ("# Community_BERN5_ID", *COMMUNITY_ID),
    "name": ("Community_Name",),
    "synonyms": ("community_Synonyme",),
    "naturalness": ("Naturalness level", "Hemeroby"),
    "use": ("use_type_Text", "use_type"),
    "eunis": ("EUNIS_Code",),
    "natura2000": ("Natura2000",),
    "plot_sources": ("Sources_plots", "Sources"),
    "plots": ("account_plots",),
}
LINK_COLUMNS = {
    "community_id": ("# Community_BERN5_ID", *COMMUNITY_ID),
    "species_id": ("Plant_BERN5_ID", *SPECIES_ID),
    "constant": ("Plant_is_constant",),
    "character": ("Charakter_species", "Charakterart"),
    "community": ("Community_Name",),
    "label": SPECIES_NAME,
    "dominance": ("is dominant", "plant_is_ dominant"),
}
SYNONYM_COLUMNS = {
    "species_id": ("species_ID", *SPECIES_ID),
    "full_name": ("species_name",),
    "copy": ("species_ID_copy",),
    "name": ("species_name_synonym",),
}
ELLENBERG_SCALES = {
    "light": "Light",
    "temperature": "Temperature",
    "continentality": "Continentality",
    "moisture": "Moisture",
    "reaction": "Reaktion",
    "nitrogen": "Nitrogen",
    "salt": "Salt",
    "toxitolerance": "Toxitolerance",
    "heavy metal tolerance": "Heavy metal tolerance",
}
# Per kind of record: its file, and its columns after the community's id.
RECORDS: dict[str, tuple[str, dict[str, tuple[str, ...]]]] = {
    "soil": ("community_soil", {"code": ("Soil_Reference_ID", "SoilRef_ID"), "text": ("Legend", "Legend_engl")}),
    "climate": ("comm_has_climate", {"text": ("Climate_zone",)}),
    "humus": ("comm_has_humus_type", {"text": ("Humus_form",)}),
    "exposition": ("comm_has_exposition", {"text": ("Inclination/Exposition", "Ebene")}),
    "region": (
        "community_regions",
        {
            "plots": ("Account of relevés",),
            "text": ("Locations of relevés",),
            "authors": ("Authors",),
            "years": ("Year of occurances",),
        },
    ),
}

CREDIT = "BERN database by Angela Schlutow, IBE Dr. Eckhof GmbH; doi:10.5281/zenodo.10406722"
TERMS = (
    "CC BY-NC-SA: name the author, share alike, and no commercial use. Consulting and contract work "
    "need a commercial licence from IBE Dr. Eckhof GmbH."
)
