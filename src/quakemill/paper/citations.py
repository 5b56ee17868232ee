"""Which works belong to an architecture or a data set, and their BibTeX."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from quakemill.models.registry import known_architecture

LIBRARY = Path(__file__).with_name("references.bib")
# By the folder below models/architectures, or by the model's name where a folder has several papers.
ARCHITECTURES = {
    "amag": ("ronneberger2015unet", "vaswani2017attention"),
    "cnn_baseline": ("lecun1998gradient",),
    "cnn_vit": ("dosovitskiy2021vit",),
    "diffusion": ("ho2020ddpm",),
    "effiseism": ("gu2023mamba",),
    "eqtransformer": ("mousavi2020eqtransformer", "woollam2022seisbench"),
    "eqtransformer_mag": ("mousavi2020eqtransformer",),
    "lstm": ("hochreiter1997lstm",),
    "lstm_fcn": ("karim2019lstmfcn",),
    "magnet": ("mousavi2020magnet",),
    "millnet": ("gu2023mamba", "hutton1987ml"),
    "phasenet": ("zhu2019phasenet", "woollam2022seisbench"),
    "phasenet_mag": ("zhu2019phasenet",),
    "published": ("woollam2022seisbench",),
    "seist": ("li2024seist",),
    "umamba": ("gu2023mamba",),
    "vit": ("dosovitskiy2021vit",),
    "boosted_trees": ("friedman2001boosting",),
    "gpd": ("ross2018gpd", "woollam2022seisbench"),
    "basicphaseae": ("woollam2019convolutional", "woollam2022seisbench"),
}
# By how SeisBench's name for a data set begins.
DATA_SETS = {
    "aq2009": "bagagli2023aq2009",
    "ceed": "zhu2025ceed",
    "crew": "aguilar2024crew",
    "cwa": "tang2024cwa",
    "diting": "zhao2023diting",
    "eqsdenoiser": "dahmen2025eqsdenoiser",
    "instance": "michelini2021instance",
    "iquique": "woollam2019convolutional",
    "isc_ehb": "munchmeyer2023depth",
    "lendb": "magrini2020lendb",
    "lfestacks": "munchmeyer2024lfe",
    "meier2019": "meier2019reliable",
    "mlaapde": "cole2023mlaapde",
    "neic": "yeck2020neic",
    "obst2024": "niksejel2024obstransformer",
    "obs": "bornstein2023pickblue",
    "pisdl": "heuel2025pisdl",
    "pnw": "ni2023pnw",
    "ross2018gpd": "ross2018gpd",
    "ross2018jgr": "ross2018pwave",
    "scedc": "scedc2013",
    "stead": "mousavi2019stead",
    "txed": "chen2024txed",
    "vcseis": "zhong2024volcano",
}


def entries_in(bibtex: str) -> dict[str, str]:
    """Return the entries of a BibTeX text by key. Each begins on a line of its own."""
    entries = re.finditer(r"(?ms)^\s*(@\w+\s*\{\s*([^,\s]+)\s*,.*?)\s*(?=^\s*@|\Z)", bibtex)
    return {entry[2]: entry[1] for entry in entries}


def data_set_keys(name: str, is_named: bool) -> list[str]:
    """Return the key of the work that describes a data set, if one does. A folder must have just that set's name."""
    return [key for start, key in DATA_SETS.items() if (name.lower()[: len(start) if is_named else None]) == start][:1]


class Bibliography:
    """Hands out citations, and remembers which were used."""

    def __init__(self) -> None:
        self._entries, self._used = entries_in(LIBRARY.read_text("utf-8")), list[str]()

    def cite(self, keys: Iterable[str]) -> str:
        """Return the LaTeX that cites ``keys``, to follow a word. For none, that is nothing."""
        keys = list(keys)
        self._used += keys
        return rf"~\cite{{{','.join(keys)}}}" if keys else ""

    def cite_model(self, facts: dict[str, Any]) -> str:
        """Return the citation for the model of a run.json. A plugin brings its entries as `references`."""
        name, architecture = facts["architecture"], known_architecture(facts["architecture"])
        if architecture and architecture.plugin and architecture.load:
            own = entries_in(architecture.load().references)
            self._entries |= own
            return self.cite(own)
        folder = architecture.module.split(".")[-2] if architecture else name
        names = facts["options"].get("picker", name).lower(), folder
        return self.cite(next((ARCHITECTURES[one] for one in names if one in ARCHITECTURES), ()))

    def bibtex(self) -> str:
        """Return the entries that were cited."""
        return "\n\n".join(self._entries[key] for key in sorted(set(self._used))) + "\n"
