"""Says what a file is, if it is of a well-known kind that holds no table."""

import io
import re
import zipfile
from contextlib import suppress

_TABLE = "Give a table: a CSV file, a workbook or a .npy file"
_EXPORT = "Save its table as CSV or .npy"
#: Patterns of first bytes. Each is long enough that no heading of a CSV file matches it.
_KINDS = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|8BPS\0"
    rb"|\0.{3}ftyp(?:hei[cx]|mif1|avif)|(?:<\?xml[^>]*>\s*)?<svg": f"a picture. {_TABLE}",
    rb"MThd\0|RIFF.{4}RMID": f"a MIDI file. {_TABLE}",
    rb"(?:RIF[FX]|RF64).{4}WAVE|FORM.{4}AIF|fLaC[\0\x80]|OggS\0|ID3[\2-\4]|caff\0"
    rb"|\xff[\xf1-\xf3\xf9-\xfb]|\0.{3}ftypM4A": f"a sound file, for the other panels. {_TABLE}",
    rb"\0.{3}ftyp|\x1aE\xdf\xa3|RIFF.{4}AVI ": f"a video or sound file. {_TABLE}",
    rb"%PDF-": f"a PDF document. {_EXPORT}",
    rb"\{\\rtf": f"an RTF document. {_EXPORT}",
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table|\?xml))": "a web page or an XML file. "
    "Open it in a spreadsheet, and save it as .xlsx or CSV",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Save its matrix with writematrix, or pass the array "
    "that scipy.io.loadmat gives",
    rb"\x89HDF": f"an HDF5 file. {_EXPORT}",
    rb"CDF[\1\2\5]": f"a NetCDF file. {_EXPORT}",
    rb"PAR1\x15": f"a Parquet file. {_EXPORT}",
    rb"ARROW1\0": f"an Arrow or Feather file. {_EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"\$FL[23]@": f"an SPSS file. {_EXPORT}",
    rb"<stata_dta>": f"a Stata file. {_EXPORT}",
    rb"\x80[\2-\5]": f"a Python pickle, which is never loaded. {_EXPORT}",
    rb"\x1f\x8b": "compressed with gzip. Unpack it first",
    rb"BZh\d1AY&SY|\xfd7zXZ|\(\xb5/\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "a compressed "
    "file or an archive. Unpack it first",
    rb"\x7fELF|MZ\x90\0|\xcf\xfa\xed\xfe": f"a program. {_TABLE}",
}
#: Zip archives, by a pattern for the name of a member. A workbook has no message.
_ARCHIVES = {
    r"word/document\.xml": f"a Word document. {_EXPORT}",
    r"ppt/presentation\.xml": f"a PowerPoint presentation. {_EXPORT}",
    r"(?i:xl[/\\]workbook\.\w+)|content\.xml": "",
    r"Index/.*\.iwa": "a Numbers or Pages document. Export its table as .xlsx or CSV",
    r".*\.npy": "a NumPy archive. Save one of its arrays with np.save, or pass the array",
    r".*": "a zip archive, and no workbook. Unpack it first",
}


def _kind(content: bytes) -> str:
    if content.startswith(b"PK\x03\x04"):
        # If it is damaged, the reader of workbooks says so.
        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
            members = zipfile.ZipFile(io.BytesIO(content)).namelist()
            for pattern, kind in _ARCHIVES.items():
                if any(re.fullmatch(pattern, member) for member in members):
                    return kind
    found = (kind for pattern, kind in _KINDS.items() if re.match(pattern, content, re.DOTALL))
    return next(found, "")


def refuse(name: str, content: bytes) -> None:
    """Raise a ValueError that names the kind of file, if it is one of these."""
    if kind := _kind(content):
        raise ValueError(f"{name} is {kind}.")
