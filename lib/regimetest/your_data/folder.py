"""The report's folder, in which only an earlier report's files are replaced, all or none."""

import base64
import csv
import hashlib
import json
import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from regimetest.storage.files import draft_in, naming, replace, write_new

PAGE = "report.html"
MANIFEST = ".regimetest-report.json"  # a digest of each file that the last report wrote
VERSION = 1

_FORMATS = {
    "report": "html ipynb",
    "switches": "csv tex json png pdf",
    "selection": "csv tex json",
    "other_tests": "csv tex json",
    "fit": "csv tex json",
    "diagnostics": "csv tex json png pdf",
    "forecast": "csv tex json png pdf",
    "regimes": "csv png pdf",
    "spells": "csv tex",
    "series": "png pdf",
    "data": "csv tex",
}
NAMES = [f"{stem}.{ending}" for stem, endings in _FORMATS.items() for ending in endings.split()]
_NUMBERED = re.compile(r"switches_\d+\.(png|pdf)")  # a figure for each of several series

# How the first line of each table starts, in a report that has no manifest.
_HEADERS = {
    "switches": r"series,",
    "selection": r"regimes,loglik,aic,bic,",
    "other_tests": r"test,statistic,p-value,draws,",
    "fit": r"parameter,estimate,se$",
    "diagnostics": r"test,.*statistic,.*pvalue",
    "forecast": r"[^,]*,mean,variance,lower 50%|.*,probability$",
    "regimes": r"[^,]*,0,1(,\d+)*$",
    "spells": r"spell,regime,first,last,length,mean probability$",
    "data": r",mean,std,min,25%,50%,75%,max$",
}
_TABULARS = re.compile(r"(\\noindent\n.*)?\\begin\{tabular\}.*\\end\{tabular\}\}?\n", re.DOTALL)
_SAME_RUN = 10  # seconds by which a file may be newer than its page, as in a copy of the folder


def check_folder(folder: Path, source: Path | None = None) -> list[str]:
    """The files of an earlier report in `folder`, once sure that a new one would destroy no other.

    `source` is the file of data, which is kept even if a report wrote it.
    """
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"{nearest} is a file. Give a folder for the output.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"{nearest} cannot be written to. Give another folder (--output).")
    numbered = filter(_NUMBERED.fullmatch, sorted(os.listdir(folder)) if folder.is_dir() else ())
    present = [name for name in (*NAMES, *numbered) if os.path.lexists(folder / name)]
    files = [name for name in present if (folder / name).is_file()]
    if source and source.is_file() and any(source.samefile(folder / name) for name in files):
        raise ValueError(
            f"The report's own {source.name} would replace yours. Give another folder (--output)."
        )
    files = [name for name in files if not (folder / name).is_symlink()]
    digests = _read_manifest(folder)
    if digests is None:
        ours = _recognised(folder, files)
    else:
        ours = [
            name for name in files if digests.get(name) == _digest((folder / name).read_bytes())
        ]
    if others := [name for name in present if name not in ours]:
        raise FileExistsError(
            f"The report would replace {', '.join(others)} in {folder.absolute()}, which no report "
            "wrote, or which changed since. Nothing was written. Give another folder (--output), "
            "or move those files away."
        )
    return ours


def write_folder(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Put `files` in the place of any earlier report. After a failure, that one is still whole."""
    old = check_folder(folder)
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    digests = {name: _digest(content) for name, content in contents.items()}
    manifest = json.dumps({"version": VERSION, "sha256": digests}, indent=1).encode()
    # What tells a report's files from others leaves last and arrives first, so that even after a
    # power cut the next report knows whatever is there.
    leaving = sorted(old, key=lambda name: name == PAGE)
    if os.path.lexists(folder / MANIFEST):
        leaving.append(MANIFEST)
    arriving = {MANIFEST: manifest} | contents
    draft = draft_in(folder)
    moves = [(folder / name, draft / f"old {name}") for name in leaving]
    moves += [(draft / name, folder / name) for name in arriving]
    started = []
    name = ""
    try:
        draft.mkdir(parents=True)
        for name, content in arriving.items():
            write_new(draft / name, content)
            if name in old:
                shutil.copymode(folder / name, draft / name)
        for source, target in moves:
            name = source.name
            started.append((source, target))
            replace(source, target)
    except BaseException as error:
        for source, target in reversed(started):
            if not os.path.lexists(source):
                replace(target, source)  # if this fails too, the old files stay in the draft
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError):
            raise naming(folder / name, error) from None
        raise
    shutil.rmtree(draft, ignore_errors=True)


def _digest(content: bytes) -> str:
    """Blind to the ends of lines, which git may change."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read_manifest(folder: Path) -> dict[str, str] | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["version"] == VERSION:
            return dict(manifest["sha256"])
    return None


def _recognised(folder: Path, names: list[str]) -> list[str]:
    """With no manifest: the files that are as old as a report's page, and in its forms."""
    page = (folder / PAGE).read_text("utf-8", "replace") if PAGE in names else ""
    if not ("Made by regimetest" in page and page.endswith("</p>\n</div>\n</body>\n</html>\n")):
        return []
    latest = (folder / PAGE).stat().st_mtime + _SAME_RUN
    paths = [folder / name for name in names]
    return [path.name for path in paths if path.stat().st_mtime <= latest and _belongs(path, page)]


def _belongs(path: Path, page: str) -> bool:
    content = path.read_bytes()
    text = content.decode(errors="replace").replace("\r\n", "\n")
    with suppress(OSError, ValueError, LookupError, TypeError, csv.Error):
        match path.suffix:
            case ".html":
                return True
            case ".png":
                return f'base64,{base64.b64encode(content).decode()}"' in page
            case ".pdf":  # a report's figures, unlike matplotlib's own, have no date
                undated = b"Matplotlib" in content and b"/CreationDate" not in content
                return undated and content.endswith(b"%%EOF\n")
            case ".json":
                return json.loads(text)["format"] == "regimetest"
            case ".tex":
                return bool(_TABULARS.fullmatch(text))
            case ".csv":
                widths = {len(row) for row in csv.reader(text.splitlines())}
                return len(widths) == 1 and bool(re.match(_HEADERS[path.stem], text, re.MULTILINE))
            case ".ipynb":
                (cell,) = json.loads(text)["cells"]
                return "".join(cell["outputs"][0]["data"]["text/html"]) in page
    return False
