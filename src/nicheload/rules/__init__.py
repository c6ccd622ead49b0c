"""The science, as rules. Sources: "2023" is Schlutow & Scheuschner, "2016" is Schlutow et al. (PINETI²),
"1993" is Umweltbundesamt Wien, "Ahrends" is Ahrends et al. and "NIR 2023" the German greenhouse gas inventory;
docs/method.md has the full references.
"""

import importlib
import pkgutil

from nicheload.aliases import moved_names
from nicheload.rules.book import RULES

__all__ = ["RULES"]
__getattr__ = moved_names(__name__)

# Importing a module registers its rules.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
