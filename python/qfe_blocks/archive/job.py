# SPDX-License-Identifier: GPL-3.0-or-later
"""One file's job, as it goes to a worker and comes back."""

import os
from dataclasses import dataclass
from pathlib import Path

from .. import __version__
from .._console import explain
from .._text import inert
from ..analysis.findings import Outcome
from ..analysis.job import open_sets
from ..analysis.settings import Options
from ..results.run import analyse_sets


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    # False where the machine failed, perhaps not the file: a resumed run tries it again.
    is_final: bool = True


@dataclass(frozen=True)
class Job:
    """Its paths are absolute, since a cluster's workers have their own current folder."""

    file: Path
    plot: Path | None
    options: Options
    release: str = __version__

    def run(self) -> Result:
        try:
            sets = open_sets(self.file, self.options)
            return Result(analyse_sets(sets, self.options, plot_path=self.plot).as_dict())
        except Exception as error:  # whatever is wrong with one file, the others go on
            text = explain(error) or f"{inert(self.file)}: {type(error).__name__}"
            return Result({"file": str(self.file), "error": text}, isinstance(error, ValueError))

    def killed(self) -> Result:
        text = f"{inert(self.file)}: a worker process was killed each time that it had this file"
        return Result({"file": str(self.file), "error": text}, is_final=False)


def named(outcome: Outcome, name: str) -> Outcome:
    """The outcome with its file spelled as the user did."""
    # Without the suffix, to take in the other half of a COMTRADE pair.
    whole, given = (inert(os.path.splitext(each)[0]) for each in (outcome["file"], name))
    renamed = outcome | {"file": name}
    if outcome.get("error"):
        renamed["error"] = outcome["error"].replace(whole, given)
    if "warnings" in outcome:
        renamed["warnings"] = [text.replace(whole, given) for text in outcome["warnings"]]
    if "sets" in outcome:
        renamed["sets"] = [named(each, name) for each in outcome["sets"]]
    return renamed
