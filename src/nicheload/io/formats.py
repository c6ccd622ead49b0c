"""The file formats that are read and written. A new format needs its reader or writer, and one row here."""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path


class Kind(Enum):
    """What a file holds. This also fixes the arguments of its writer; see `write.write_chunks`."""

    # Made by people, so the header has to be found among titles and remarks.
    TEXT = auto()
    WORKBOOK = auto()
    # Made by programs, with column names of its own.
    TABLE = auto()
    MAP = auto()
    RASTER = auto()
    # Listed only so that the error can say what to do.
    UNSUPPORTED = auto()


@dataclass(frozen=True)
class Format:
    """`reader` and `writer` name a function as `module:function`, so that it is imported only when it is needed.

    A reader takes a `File`, a `Vocabulary` and the CRS for coordinates that state none, and returns a `Source`.
    """

    suffixes: tuple[str, ...]
    kind: Kind
    reader: str
    writer: str | None = None
    may_be_folder: bool = False
    # Of a map: GDAL's name for the format, and the bytes that such a file starts with.
    driver: str = ""
    signature: bytes = b""


_READ_SHEET = "nicheload.io.open:read_sheet"
_READ_PARQUET = "nicheload.io.parquet:read_parquet"
_READ_MAP = "nicheload.io.vector.read:read_map"
_WRITE_MAP = "nicheload.io.vector.write:write_map"
# Rasters come in through --raster, and are recognised by their content.
_REFUSE_RASTER = "nicheload.io.open:refuse_raster"
_PARQUET = Format(
    (".parquet",), Kind.TABLE, _READ_PARQUET, "nicheload.io.parquet_writer:write_parquet", may_be_folder=True
)

FORMATS = (
    Format((".csv",), Kind.TEXT, _READ_SHEET, "nicheload.io.write:write_csv"),
    Format((".tsv",), Kind.TEXT, _READ_SHEET, "nicheload.io.write:write_tsv"),
    Format((".xlsx",), Kind.WORKBOOK, _READ_SHEET, "nicheload.io.write:write_workbook"),
    Format((".xlsm",), Kind.WORKBOOK, _READ_SHEET),
    Format((".xls", ".ods"), Kind.UNSUPPORTED, "nicheload.io.open:refuse_workbook"),
    _PARQUET,
    Format((".pq",), Kind.TABLE, _READ_PARQUET, may_be_folder=True),
    Format((".json",), Kind.TABLE, "nicheload.io.open:read_json", "nicheload.io.write:write_json"),
    Format((".gpkg",), Kind.MAP, _READ_MAP, _WRITE_MAP, driver="GPKG", signature=b"SQLite format 3"),
    Format((".shp",), Kind.MAP, _READ_MAP, _WRITE_MAP, driver="ESRI Shapefile", signature=b"\x00\x00\x27\x0a"),
    Format((".geojson",), Kind.MAP, _READ_MAP, _WRITE_MAP, driver="GeoJSON", signature=b"{"),
    Format((".gml",), Kind.MAP, _READ_MAP, driver="GML"),
    Format((".zip",), Kind.MAP, "nicheload.io.vector.read:read_zipped_map"),
    Format((".tif", ".tiff"), Kind.RASTER, _REFUSE_RASTER, "nicheload.io.raster.results.writer:write_raster"),
    Format((".nc", ".nc4"), Kind.RASTER, _REFUSE_RASTER),
    Format((".asc.gz",), Kind.RASTER, _REFUSE_RASTER),
)
_OTHER_TEXT = Format((), Kind.TEXT, _READ_SHEET)


def format_of(path: Path) -> Format:
    """The format that the suffix names. A file with any other suffix is read as text, and cannot be written.

    >>> format_of(Path("Sites.GPKG")).kind.name, format_of(Path("sites.dat")).kind.name
    ('MAP', 'TEXT')
    """
    return next((found for found in FORMATS if path.name.lower().endswith(found.suffixes)), _OTHER_TEXT)


def input_format(path: Path) -> Format:
    """As `format_of`, but a folder with Parquet files in it is one partitioned table, whatever its name."""
    if path.is_dir() and any(path.rglob("*.parquet")):
        return _PARQUET
    return format_of(path)


def output_suffixes(*kinds: Kind) -> tuple[str, ...]:
    """The suffixes under which files of these kinds can be written."""
    return tuple(suffix for found in FORMATS if found.writer and found.kind in kinds for suffix in found.suffixes)
