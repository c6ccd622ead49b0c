"""The one check of numbers, whether they come from a cell, a fill, a raster, the weather or a join."""

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.notes import Notes
from nicheload.engine.variables import Variable
from nicheload.errors import Column, Message


def checked(found: Floats, variable: Variable, notes: Notes) -> Floats:
    """The valid values. Any other is missing and a problem of its row; an unusual one gets a flag."""
    notes = notes.about(variable.name)
    bad = (found < variable.low) | (found > variable.high) | np.isinf(found)
    notes.problem(
        bad, "{0}: {1:g} is outside {2:g} to {3:g}", Column(variable.name), found, variable.low, variable.high
    )
    if variable.kind == "integer":
        broken = ~bad & (np.floor(found) < found)
        notes.problem(broken, "{0}: {1:g} is not a whole number", Column(variable.name), found)
        bad |= broken
    values = np.where(bad, np.nan, found) if bad.any() else found
    if variable.slip:
        odd = ((values < variable.usual_low) & (values != 0)) | (values > variable.usual_high)
        notes.flag(odd, "{0} is unusual: is it {1}?", Column(variable.name), Message(variable.slip))
    return values
