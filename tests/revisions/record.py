"""Record the results of methods, in ``recorded/METHOD.json``::

    cd tests && python -m revisions.record [METHOD ...]

Results that differ from those recorded are refused, unless the method's revision was raised. A variant may
be added to a case, or removed, at any time.
"""

import json
import sys
import tempfile
import warnings
from contextlib import chdir
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from revisions import algorithms, radiometry, satellite

from ocval.common.revisions import revision

FOLDER = Path(__file__).with_name("recorded")
#: For each method, a function that yields the name of each variant and its results by name.
CASES = {
    "decoding": radiometry.decoding,
    "in-water": radiometry.in_water,
    "above-water": radiometry.above_water,
    "match": satellite.match,
    "soa": satellite.soa,
    "dust": satellite.dust,
    "nir-ratio": satellite.nir_ratio,
    "vicarious": satellite.vicarious,
    **algorithms.CASES,
}
#: Relative. Processors round differently, which matters more in single precision and where a fit stops.
_TOLERANCE = 1e-5
_WIDER = dict.fromkeys(("soa", "dust", "nir-ratio", "shallow", "tuning"), 1e-3)
_WIDER |= dict.fromkeys(("gsm01", "cdom", "vicarious"), 1e-4)
#: A value below this share of the largest of its row is compared as if it were that large.
_SMALL = 1e-3
_PER_ROW = 14
_LISTED = 6


def run(method):
    """The method's results today, as they would be recorded."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        return {
            variant: {name: _reduced(values) for name, values in results.items()}
            for variant, results in CASES[method]()
        }


def _reduced(values):
    """Words and flags, with each run of equal ones counted; or a few numbers, or means of numbers."""
    values = np.ravel(values.to_numpy(na_value=np.nan) if isinstance(values, pd.Series) else values)
    if values.dtype.kind not in "fi":
        runs = ((word, len(list(same))) for word, same in groupby(map(str, values)))
        return " ".join(word if count == 1 else f"{word}*{count}" for word, count in runs)
    with warnings.catch_warnings(action="ignore"):  # the mean of no values
        means = [
            np.nanmean(part) for part in np.array_split(values.astype(float), min(len(values), _PER_ROW))
        ]
    counted = [int(np.isfinite(values).sum())] * (len(values) > _PER_ROW)
    return [[float(f"{mean:.7g}") if np.isfinite(mean) else None for mean in means], *counted]


def recorded(method):
    path = FOLDER / f"{method}.json"
    return json.loads(path.read_text()) if path.exists() else {"revision": 0, "results": {}}


def differences(method, then, now):
    """A line for each result that differs, in the variants that both have."""
    tolerance = _WIDER.get(method, _TOLERANCE)
    return [
        f"{variant}, {name}: was {was}, is {found}"
        for variant in then
        if variant in now
        for name in then[variant] | now[variant]
        if not _agree(was := then[variant].get(name), found := now[variant].get(name), tolerance)
    ]


def _agree(was, found, tolerance):
    if not (isinstance(was, list) and isinstance(found, list)):
        return was == found
    a, b = np.array(was[0], float), np.array(found[0], float)
    if was[1:] != found[1:] or a.shape != b.shape:
        return False
    floor = _SMALL * np.abs(np.nan_to_num(a)).max()
    return np.allclose(b, a, tolerance, tolerance * floor, equal_nan=True)


def unraised(method, changed):
    """What to tell the author of a change that did not raise the revision."""
    more = [f"and {len(changed) - _LISTED} more"] * (len(changed) > _LISTED)
    return (
        f"The results of the method {method} have changed, but its revision was not raised.\n"
        "If the change is a mistake, undo it. If it is a correction, add a sentence that describes it to "
        f"CORRECTIONS[{method!r}] in ocval/common/revisions.py, so that stored results become stale. If a "
        "look-up table has changed, raise the revision of its cached copy too. Then run\n"
        f"    {command(method)}\n" + "\n".join(changed[:_LISTED] + more)
    )


def command(method):
    return f"cd tests && python -m revisions.record {method}"


def record(method):
    """Return why the method cannot be recorded, or else None."""
    then, now = recorded(method), run(method)
    if revision(method) < then["revision"]:
        return f"The revision of {method} was lowered. Put its sentences back in ocval/common/revisions.py."
    if revision(method) == then["revision"]:
        if changed := differences(method, then["results"], now):
            return unraised(method, changed)
        # The first numbers stay, so that changes within the tolerance cannot add up.
        now = {variant: then["results"].get(variant, results) for variant, results in now.items()}
    (FOLDER / f"{method}.json").write_text(_as_text(revision(method), now))
    return None


def _as_text(number, results):
    """JSON with a line for each result, so that a change is easy to review."""

    def block(rows):
        return ",\n".join(
            f"  {json.dumps(name)}: {json.dumps(row, separators=(',', ':'))}" for name, row in rows
        )

    variants = ",\n".join(
        f" {json.dumps(name)}: {{\n{block(own.items())}\n }}" for name, own in results.items()
    )
    return f'{{"revision": {number}, "results": {{\n{variants}\n}}}}\n'


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - CASES.keys():
        sys.exit(f"There is no case of {', '.join(sorted(unknown))}. Choose from {', '.join(CASES)}.")
    sys.exit("\n\n".join(filter(None, map(record, sys.argv[1:] or CASES))) or None)
