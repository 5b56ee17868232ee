"""The user's names for channels whose own cannot be understood, or do not match the inventory."""

from collections.abc import Mapping
from fnmatch import fnmatchcase

from obspy import Trace

from quakemill.errors import QuakemillError
from quakemill.tables.codes import ANY, split_id
from quakemill.waveforms.sensor import Codes, codes_of


class Renaming:
    """Each side of a rule is a channel or NET.STA.LOC.CHA. On the left * and ? match, and on the right they keep."""

    def __init__(self, rules: Mapping[str, str] | None = None) -> None:
        self._rules = {old: (_pattern(old), _pattern(new)) for old, new in (rules or {}).items()}
        self.unused = set(self._rules)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def _rule_for(self, codes: Codes) -> str | None:
        """The first that fits."""
        for name, (old, _) in self._rules.items():
            pairs = zip(codes.tidy(), old, strict=True)
            if all(fnmatchcase(code.strip().upper(), pattern.upper()) for code, pattern in pairs):
                return name
        return None

    def codes(self, codes: Codes) -> Codes:
        rule = self._rule_for(codes)
        return codes if rule is None else Codes(*map(_filled, self._rules[rule][1], codes))

    def trace(self, trace: Trace) -> Trace:
        """Under its new name. The trace that was given is not changed."""
        codes = codes_of(trace.stats)
        if (rule := self._rule_for(codes)) is None:
            return trace
        self.unused.discard(rule)
        renamed = Trace(trace.data)
        renamed.stats = trace.stats.copy()
        renamed.stats.update(self.codes(codes)._asdict())
        return renamed


def _pattern(text: str) -> Codes:
    parts = split_id(text.strip())
    if len(parts) not in (1, 4) or not text.strip():
        raise QuakemillError(
            f"cannot rename with '{text}'. Write a channel or NET.STA.LOC.CHA on each side, "
            "as in CH1=HHZ or '*.OLD.*.*=*.NEW.*.*'."
        )
    return Codes(*(parts if len(parts) == 4 else [ANY, ANY, ANY, *parts])).tidy()


def _filled(template: str, old: str) -> str:
    """A ? keeps the letter that is as far from the end."""
    if template == ANY:
        return old
    kept = old.strip().rjust(len(template))[-len(template) :] if template else ""
    return "".join(was.strip() if new == "?" else new for new, was in zip(template, kept, strict=True))
