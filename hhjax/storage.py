"""Writing results: folders that appear whole or not at all, and text that stays text."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hhjax.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_CONTENTS = ".hhjax"  # lists what we wrote, so that overwriting deletes nothing else


def check_format(found: object, source: object) -> None:
    """Refuse a stored file whose format this release does not know."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{source} has no valid format number. Give a result that hhjax wrote.")
    if found > FORMAT:
        raise InputError(
            f"{source} has format {found}, and this hhjax reads formats up to {FORMAT}. "
            "Upgrade hhjax to open it."
        )


def check_destination(out: str | Path, *, overwrite: bool) -> None:
    """Fail now, before long work, if `new_folder` would refuse `out`."""
    out = Path(out).resolve()
    if out.is_dir() and any(out.iterdir()):
        if not (out / _CONTENTS).is_file():
            raise InputError(
                f"{out} holds files that are not an hhjax result. Give --out a new folder."
            )
        if not overwrite:
            raise InputError(
                f"{out} holds an earlier result. Add --overwrite, or give --out a new folder."
            )
    elif out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a new folder.")
    try:
        tempfile.TemporaryFile(dir=next(p for p in out.parents if p.exists())).close()
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Give --out a folder that you can write to."
        ) from None


@contextmanager
def new_folder(out: str | Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch folder that becomes `out` once the block has finished.

    Overwriting replaces the earlier result and keeps any files that the user put beside it.
    """
    out = Path(out).resolve()
    check_destination(out, overwrite=overwrite)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{out.name}.", dir=out.parent) as scratch:
        draft, earlier = Path(scratch, "new"), Path(scratch, "earlier")
        draft.mkdir()
        yield draft
        check_destination(out, overwrite=overwrite)
        (draft / _CONTENTS).write_text("\n".join(sorted(_files(draft))), encoding="utf-8")
        if (out / _CONTENTS).is_file():
            _copy_additions(out, draft)
        try:
            if out.exists():
                out.rename(earlier)
            draft.rename(out)
        finally:
            if earlier.exists() and not out.exists():
                earlier.rename(out)


def _files(folder: Path) -> set[str]:
    entries = (p for p in folder.rglob("*") if p.is_symlink() or p.is_file())
    return {p.relative_to(folder).as_posix() for p in entries}


def _copy_additions(earlier: Path, draft: Path) -> None:
    ours = (earlier / _CONTENTS).read_text(encoding="utf-8").splitlines()
    for name in _files(earlier) - set(ours) - _files(draft):
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(earlier / name, draft / name, follow_symlinks=False)


def write_files(folder: Path, files: Mapping[str, Any]) -> None:
    """Each file by its path within `folder`."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(to_text(content), encoding="utf-8")


def to_text(content: "str | Mapping[str, Any] | pd.DataFrame") -> str:
    """Text as it is, a mapping as JSON, and a table as CSV."""
    if isinstance(content, str):
        return content
    return to_json(content) if isinstance(content, Mapping) else to_csv(content)


def to_csv(table: "pd.DataFrame") -> str:
    """CSV in which text that a spreadsheet would run as a formula has a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "datetime", "bool"]):
        safe[name] = table[name].astype(object).map(as_text)
    return safe.rename(columns=as_text).to_csv(
        index=False, lineterminator="\n", float_format="%.12g"
    )


def to_json(content: Mapping[str, Any]) -> str:
    """Strict JSON: arrays become lists, and a number that is not finite becomes null."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(content), indent=2, default=str)
