"""One granule's candidates: each station compared with its pixel box, with a verdict and a reason."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.core.validation import sea_truth
from ocval.core.validation.protocols import Protocol
from ocval.core.validation.screening import Screened, screen
from ocval.core.validation.surface import lent, surface_samples
from ocval.raw_records import ReferenceTable
from ocval.records import Boxes, Granule

_CAUSES = {
    "CLDICE": "CLDICE (cloud or ice)",
    "HIGLINT": "HIGLINT (sun glint)",
    "HILT": "HILT (very bright)",
    "HISATZEN": "HISATZEN (oblique view)",
    "HISOLZEN": "HISOLZEN (low sun)",
    "ATMFAIL": "ATMFAIL (atmospheric correction failed)",
    "LOWLW": "LOWLW (very dark water)",
    "outside": "the box runs off the edge of the swath",
    "empty": "no usable data",
}

_CV_NOT_TESTED = "CV not tested"


@dataclass(frozen=True)
class Candidates:
    """The column ``matchup`` of the last two frames refers to the index of the first."""

    matchups: pd.DataFrame
    values: pd.DataFrame
    #: ``matchup, observation_id, revised_by``: the samples behind the in-situ values.
    inputs: pd.DataFrame

    @classmethod
    def concat(cls, parts: Sequence[Candidates]) -> Candidates:
        starts = np.cumsum([0] + [len(part.matchups) for part in parts[:-1]])

        def renumbered(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
            moved = [
                rows.assign(matchup=rows["matchup"] + at) for rows, at in zip(frames, starts, strict=True)
            ]
            return pd.concat(moved, ignore_index=True)

        return cls(
            pd.concat([part.matchups for part in parts], ignore_index=True),
            renumbered([part.values for part in parts]),
            renumbered([part.inputs for part in parts]),
        )


def evaluate(
    stations: pd.DataFrame,
    boxes: Boxes,
    samples: pd.DataFrame,
    granule: Granule,
    protocol: Protocol,
    response: ReferenceTable | None,
    borrowed: pd.DataFrame | None = None,
) -> Candidates:
    """Apply the protocol to each station on its own. ``independence`` then removes duplicates.

    Parameters
    ----------
    stations
        ``station_id, time, satellite_time, date_only``, ``distance`` [km], ``solz`` and ``senz`` [degrees],
        and ``box``: the position in ``boxes``, or -1 outside the swath. Other columns are passed through.
    boxes, granule
        The pixel boxes, and the granule from which they were cut.
    samples
        ``station_id, observation_id, depth, quantity, wavelength, value, uncertainty, method``.
    protocol
        The limits to apply.
    response
        The sensor's spectral responses, if they are loaded.
    borrowed
        Kd or chlorophyll from the rest of each station's visit, as ``surface.to_borrow`` chooses them.

    Returns
    -------
    Candidates
        A match-up for each station. ``criterion`` is missing for those that pass.

    References
    ----------
    Bailey and Werdell (2006). See ``docs/references.md``.
    """
    matchups = stations.reset_index(drop=True)
    matchups["time_difference"] = (matchups["satellite_time"] - matchups["time"]).dt.total_seconds()
    inside = matchups["box"] >= 0
    products = sea_truth.comparable(granule.layers)
    screened = screen(boxes, granule, protocol, list(products))
    matchups = matchups.join(_verdicts(matchups[inside], screened, granule, protocol))
    matchups["valid_pixels"] = matchups["valid_pixels"].astype("Int64")
    matchups.loc[~inside, "criterion"] = "outside"
    matchups.loc[~inside, "reason"] = [_outside_reason(km) for km in matchups.loc[~inside, "distance"]]

    surface = surface_samples(samples, protocol, borrowed)
    owners = matchups[["station_id", "box"]].reset_index(names="matchup")
    truth = sea_truth.at_bands(surface, granule.sensor, products, protocol.band_tolerance, response).merge(
        owners
    )
    values = _with_satellite(truth, screened, granule, protocol)

    unpaired = matchups["criterion"].isna() & ~matchups.index.isin(values["matchup"])
    matchups.loc[unpaired, "criterion"] = "no_pair"
    matchups.loc[unpaired, "reason"] = (
        f"nothing measured here is among the granule's products, to within {protocol.band_tolerance:g} nm"
    )
    used = surface if borrowed is None else pd.concat([surface, lent(surface, borrowed)])
    used = used.merge(owners).merge(values[["matchup", "quantity"]].drop_duplicates())
    return Candidates(
        matchups.drop(columns="box"),
        values,
        used[["matchup", "observation_id", "revised_by"]].drop_duplicates(),
    )


def share_cv(candidates: Candidates, protocol: Protocol) -> Candidates:
    """For a box that has none of the CV's bands, use the CV from another file of the same overpass.

    NASA delivers one overpass as several suites, and chlorophyll or the IOPs may come without Rrs.
    """
    matchups = candidates.matchups.copy()
    overpass = ["station_id", "sensor", "satellite_time"]
    tested = matchups["cv"].notna() & ~matchups["criterion"].isin(["valid_pixels", "version"])
    donors = matchups[tested].sort_values("granule_id").drop_duplicates(overpass, keep="last")
    untested = matchups.loc[matchups["cv"].isna() & matchups["criterion"].isna(), [*overpass, "reason"]]
    shared = untested.join(donors.set_index(overpass)[["cv", "granule_name"]], on=overpass, how="inner")
    matchups.loc[shared.index, "cv"] = shared["cv"]
    matchups.loc[shared.index[shared["cv"] > protocol.max_cv], "criterion"] = "cv"
    matchups.loc[shared.index, "reason"] = [
        f"{_patchy_reason(cv, protocol)}, in {name}"
        if cv > protocol.max_cv
        else reason.replace(_CV_NOT_TESTED, f"CV {cv:.3f} in {name}")
        for reason, cv, name in zip(shared["reason"], shared["cv"], shared["granule_name"], strict=True)
    ]
    return Candidates(matchups, candidates.values, candidates.inputs)


def _with_satellite(
    truth: pd.DataFrame, boxes: Screened, granule: Granule, protocol: Protocol
) -> pd.DataFrame:
    """Add the satellite's value to each pair, and reject pairs with too few pixels or too deep a sample."""
    inside = truth[truth["box"] >= 0]
    cell = (inside["box"].to_numpy(), inside["layer"].to_numpy())
    satellite = pd.DataFrame(
        {
            "satellite": boxes.value[cell],
            "satellite_sd": boxes.sd[cell],
            "satellite_n": pd.array(boxes.kept[cell], "Int64"),
            "present": boxes.present[cell],
            "needed": boxes.needed[cell[0]],
        },
        inside.index,
    )
    names = pd.DataFrame(granule.layers)[["quantity", "wavelength"]].astype({"wavelength": float})
    values = truth.join(names, on="layer").join(satellite)
    values["criterion"] = values["reason"] = pd.Series(index=values.index, dtype="str")

    sparse = values[values["present"] < values["needed"]]
    values.loc[sparse.index, "criterion"] = "valid_pixels"
    values.loc[sparse.index, "reason"] = [
        f"{present:.0f} valid pixels hold this product, {needed:.0f} needed"
        for present, needed in zip(sparse["present"], sparse["needed"], strict=True)
    ]
    deep = values[values["depth"] > protocol.max_depth]
    values.loc[deep.index, "criterion"] = "depth"
    values.loc[deep.index, "reason"] = [
        f"the shallowest sample is from {depth:g} m, {protocol.max_depth:g} m allowed"
        for depth in deep["depth"]
    ]
    return values.drop(columns=["station_id", "box", "layer", "depth", "present", "needed"])


def duration(seconds: float) -> str:
    minutes = round(abs(seconds) / 60)
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes >= 60 else f"{minutes} min"


def _outside_reason(distance: float) -> str:
    return "outside the swath" + (f"; the nearest pixel is {distance:.1f} km away" if distance >= 0 else "")


def _patchy_reason(cv: float, protocol: Protocol) -> str:
    return f"patchy water: CV {cv:.3f}, {protocol.max_cv:g} allowed"


def _verdicts(
    candidates: pd.DataFrame, boxes: Screened, granule: Granule, protocol: Protocol
) -> pd.DataFrame:
    """Give each candidate the first ``criterion`` that it fails, if any, and a ``reason``.

    ``candidates`` has ``time_difference`` [s], ``date_only``, ``solz`` and ``senz`` [degrees], and ``box``,
    its position in ``boxes``.
    """
    box = candidates["box"].to_numpy()
    apart, solz, senz = (candidates[name].to_numpy() for name in ("time_difference", "solz", "senz"))
    valid, counted, needed, cv = boxes.valid[box], boxes.counted[box], boxes.needed[box], boxes.cv[box]
    max_solz = _angle_limit(protocol.max_solar_zenith, "solz", "HISOLZEN", granule, protocol)
    max_senz = _angle_limit(protocol.max_sensor_zenith, "senz", "HISATZEN", granule, protocol)

    def pixels(i: int) -> str:
        return f"{valid[i]} of {counted[i] or protocol.box**2} pixels valid"

    untimed = candidates["date_only"].to_numpy()

    def passed(i: int) -> str:
        when = "same day, time of sampling unknown" if untimed[i] else f"{duration(apart[i])} apart"
        spread = f"CV {cv[i]:.3f}" if np.isfinite(cv[i]) else _CV_NOT_TESTED
        view = "; view zenith not tested" if np.isnan(senz[i]) and max_senz < 90 else ""
        return f"{pixels(i)}; {spread}{view}; {when}"

    def late(i: int) -> str:
        # Rounded up, or a sample that is seconds too late would seem to be within the limit.
        minutes = np.ceil(abs(apart[i]) / 60)
        return f"{duration(60 * minutes)} from the overpass, {protocol.max_hours:g} h allowed"

    tests: list[tuple[str | None, NDArray[np.bool_], Callable[[int], str]]] = [
        ("time", untimed & (np.abs(apart) > 12 * 3600), lambda i: "the overpass is on another day"),
        ("time", ~untimed & (np.abs(apart) > protocol.max_hours * 3600), late),
        (
            "valid_pixels",
            valid < needed,
            lambda i: f"{pixels(i)}, {needed[i]} needed{_losses(boxes, box[i])}",
        ),
        (
            "solar_zenith",
            solz > max_solz,
            lambda i: f"solar zenith {solz[i]:.1f} degrees, {max_solz:g} allowed",
        ),
        (
            "sensor_zenith",
            senz > max_senz,
            lambda i: f"view zenith {senz[i]:.1f} degrees, {max_senz:g} allowed",
        ),
        ("cv", cv > protocol.max_cv, lambda i: _patchy_reason(cv[i], protocol)),
        (None, np.ones(len(box), bool), passed),
    ]
    first = np.argmax([failed for _, failed, _ in tests], axis=0)
    verdicts = {
        "criterion": [tests[test][0] for test in first],
        "reason": [tests[test][2](i) for i, test in enumerate(first)],
    }
    return pd.DataFrame(verdicts, candidates.index, dtype="str").assign(valid_pixels=valid, cv=cv)


def _angle_limit(limit: float, angle: str, flag: str, granule: Granule, protocol: Protocol) -> float:
    """The limit, or infinity if a masked flag already enforces it: the flag is exact, our estimate is not."""
    measured = any(layer.quantity == angle for layer in granule.layers)
    enforced = flag in protocol.flags and granule.flag_angles.get(flag, np.inf) <= limit
    return np.inf if enforced and not measured else limit


def _losses(boxes: Screened, box: int) -> str:
    """Why pixels of a box are invalid: the most frequent cause first, and cloud first in a tie."""
    lost = sorted(
        (-counts[box], cause != "CLDICE", cause) for cause, counts in boxes.losses.items() if counts[box]
    )
    return "; " + ", ".join(_CAUSES.get(cause, cause) for _, _, cause in lost) if lost else ""
