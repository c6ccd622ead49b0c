"""Open a GeoTIFF, ESRI ASCII grid or NetCDF file. Other formats are barred, as they can point at any file or host."""

import codecs
import gzip
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from nicheload.errors import Message, NicheloadError
from nicheload.extras import require
from nicheload.io.files import guards

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ASCII_HEADER = re.compile(rb"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I)
_NOT_A_NUMBER = re.compile(rb"(?<!\S)(?!(?:[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)(?!\S))\S+")
# As C libraries, Fortran and Windows write it: nan, -nan(ind), NaNQ, 1.#QNAN, -1.#IND00.
_NAN = re.compile(rb"(?<!\S)[-+]?(?:[qs]?nan[qs]?(?:\(\w*\))?|1[.,]#(?:[qs]nan|ind)0*(?:e[-+]0+)?)(?!\S)", re.I)
_NO_VALUE = b"-9999"
_FORMATS = {"GTiff": Message("a GeoTIFF"), "AAIGrid": Message("an ESRI ASCII grid"), "netCDF": "NetCDF"}


def is_gzipped(path: Path) -> bool:
    if path.suffix.lower() != ".gz":
        return False
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


@contextmanager
def _content(path: Path) -> Iterator[IO[str]]:
    """The file, unpacked, with one character per byte."""
    try:
        with gzip.open(path, "rt", encoding="latin-1") if is_gzipped(path) else path.open(encoding="latin-1") as stream:
            yield stream
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise NicheloadError("{0}: cannot be unpacked; copy or download it again", path) from None


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(64)


def driver_of(path: Path) -> str:
    head = _head(guards.existing_file(path))
    if is_gzipped(path):
        with _content(path) as stream:
            if not _ASCII_HEADER.match(stream.read(64).encode("latin-1")):
                raise NicheloadError("{0}: only an ESRI ASCII grid is read gzipped; unpack it", path)
        return "AAIGrid"
    if head.startswith(_TIFF):
        return "GTiff"
    if head.startswith((b"CDF", b"\x89HDF")):
        return "netCDF"
    if _ASCII_HEADER.match(head):
        return "AAIGrid"
    if head.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise NicheloadError("{0}: begins with a byte-order mark; save an ESRI ASCII grid as plain ANSI text", path)
    if not head:
        raise NicheloadError("{0}: is empty", path)
    raise NicheloadError("{0}: cannot be read as a GeoTIFF, an ESRI ASCII grid or NetCDF", path)


@contextmanager
def opened(path: Path, variable: str | None = None, content: bytes | None = None) -> Iterator[Any]:
    """The rasterio dataset of a file, or of one variable of a NetCDF file. `content` is read in place of the file's."""
    rasterio, driver = require("rasterio", "geo"), driver_of(path)
    # GDAL opens these by itself, with any driver.
    for side in (Path(f"{path}{ending}") for ending in (".msk", ".MSK", ".ovr", ".OVR")):
        if side.is_file() and not _head(side).startswith(_TIFF):
            raise NicheloadError("{0}: would be read as part of {1}, but is no TIFF; remove it", side, path.name)
    name = str(path.absolute())
    if driver == "netCDF" and '"' in name:
        raise NicheloadError("{0}: the path of a NetCDF file cannot hold a quotation mark; rename it", path)
    if is_gzipped(path):
        name = f"/vsigzip/{name}"
    # GDAL would hold packed numbers against a valid range that is meant for the unpacked ones.
    options = {"AAIGrid": {"DATATYPE": "Float64"}, "netCDF": {"HONOUR_VALID_RANGE": "NO"}}.get(driver, {})
    try:
        with ExitStack() as stack:
            if content is not None:
                name = stack.enter_context(rasterio.MemoryFile(content, ext=".asc")).name
            # GDAL would note the size of a gzipped file in a new file beside it.
            with warnings.catch_warnings(), rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"):
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                dataset = rasterio.open(f'NETCDF:"{name}":{variable}' if variable else name, driver=driver, **options)
            yield stack.enter_context(dataset)
    except rasterio.errors.RasterioError as error:
        cause = str(error.__cause__ or error).splitlines()[0]
        raise NicheloadError("{0}: cannot be read as {1} ({2})", path, _FORMATS[driver], cause) from None


def check_ascii_cells(path: Path, expected: int) -> None:
    """GDAL reads a word such as NA as 0, and takes no notice of cells too many."""
    mended_ascii(path, expected)


def mended_ascii(path: Path, expected: int) -> bytes | None:
    """Check an ASCII grid. If it has words for no value, which GDAL may read as 0, return it with -9999 for them."""
    count, is_mended = 0, False
    for line, is_header, is_changed in _ascii_lines(path):
        count += 0 if is_header else len(line.split())
        is_mended = is_mended or is_changed
    if count != expected:
        raise NicheloadError("{0}: holds {1:,} cells, but its ncols and nrows make {2:,}", path, count, expected)
    return b"".join(line for line, _, _ in _ascii_lines(path)) if is_mended else None


def _ascii_lines(path: Path) -> Iterator[tuple[bytes, bool, bool]]:
    """Each line with numbers only, whether it belongs to the header, and whether it was changed."""
    in_header, own_word = True, None
    with _content(path) as stream:
        for number, line in enumerate((text.encode("latin-1") for text in stream), 1):
            keyed = _ASCII_HEADER.match(line) if in_header else None
            in_header = in_header and bool(keyed or not line.strip())
            if keyed and _NOT_A_NUMBER.match(keyed[2]):
                if keyed[1].lower() != b"nodata_value":
                    word = keyed[2][:20].decode("latin-1")
                    raise NicheloadError("{0}, line {1}: '{2}' is not a number", path, number, word)
                own_word = re.compile(rb"(?<!\S)%b(?!\S)" % re.escape(keyed[2]), re.I)
                yield own_word.sub(_NO_VALUE, line), True, True
            elif in_header or not _NOT_A_NUMBER.search(line):
                yield line, in_header, False
            else:
                line = _NAN.sub(_NO_VALUE, own_word.sub(_NO_VALUE, line) if own_word else line)
                if garbage := _NOT_A_NUMBER.search(line):
                    raise NicheloadError(
                        "{0}, line {1}: '{2}' is not a number; an empty cell holds the NODATA_value",
                        path,
                        number,
                        garbage[0][:20].decode("latin-1"),
                    )
                yield line, False, True


def check_netcdf_length(path: Path) -> None:
    """GDAL reads the lost end of a classic NetCDF file, as after a broken download, as zeros."""
    from scipy.io import netcdf_file

    if not _head(path).startswith((b"CDF\x01", b"CDF\x02")):
        return
    with warnings.catch_warnings():
        # A failed opening leaves a memory map behind, and SciPy warns of it.
        warnings.simplefilter("ignore", RuntimeWarning)
        with suppress(ValueError, TypeError, IndexError, KeyError), netcdf_file(path, mmap=True):
            return
    raise NicheloadError("{0}: is shorter than its header says; copy or download it again", path)
