"""The documentation site: sphinx-build -W docs site

The pages hold plain Markdown, so that they read as well on a code host. What only the site needs is added here.
"""

import re
from importlib import metadata
from pathlib import Path

DOCS = Path(__file__).resolve().parent
# Within a part, a pattern takes the pages that are not yet listed.
NAVIGATION = {
    "Start": ["getting-started", "concepts", "glossary", "first-steps.de"],
    "Tutorials": ["tutorials/assign", "tutorials/derive", "tutorials/curate"],
    "Guide": [
        "inputs", "assign", "releves", "estimate", "permit", "permit.de", "derive", "curate", "calibrate", "maps",
        "region", "analyses", "weathering", "carbon", "python", "method", "validation", "performance", "upgrade",
    ],
    "Reference": [
        "reference/results", "reference/commands", "api", "reference/variables", "reference/rules",
        "reference/parameters", "reference/workbench", "reference/*",
    ],
    "Development": ["architecture", "contributing"],
}  # fmt: skip
RELATIVE_LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]*)[^)]*\)")
FILE_BLOCK = re.compile(r"^```(\w+) (\S+)$", re.MULTILINE)

project = "nicheload"
author = copyright = "The nicheload developers"
release = metadata.version("nicheload")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "text"
default_role = "code"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"nicheload {release}"
html_copy_source = False
html_show_copyright = False


def navigation() -> str:
    parts = []
    for caption, pages in NAVIGATION.items():
        parts.append("\n".join(["```{toctree}", f":caption: {caption}", ":hidden:", ":glob:", *pages, "```"]))
    return "\n\n".join(parts)


def without_outside_links(text: str, folder: Path) -> str:
    """The site holds only docs/, so a link to another file of the repository becomes its text."""

    def replace(link: re.Match[str]) -> str:
        return link[0] if (folder / link[2]).resolve().is_relative_to(DOCS) else link[1]

    return RELATIVE_LINK.sub(replace, text)


def adapt_page(app, name: str, source: list[str]) -> None:
    text = without_outside_links(source[0], (DOCS / name).parent)
    # A block that names a file, as in "```csv sites.csv", shows the name as its caption.
    text = FILE_BLOCK.sub(r"```{code-block} \1\n:caption: \2\n", text)
    source[0] = f"{text}\n\n{navigation()}\n" if name == "index" else text


def setup(app) -> None:
    from pygments.lexers.special import TextLexer

    # Drawing a Mermaid diagram would need a script from the network, so the site shows its text.
    for language in ("csv", "mermaid"):
        app.add_lexer(language, TextLexer)
    app.connect("source-read", adapt_page)
