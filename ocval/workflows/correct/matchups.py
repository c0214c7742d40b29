"""``soa`` on the store: correct the pixel boxes of the accepted match-ups, as a run."""

from collections import Counter
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pandas as pd

from ocval.common.cache import Arrays
from ocval.common.filters import Filters
from ocval.common.progress import Progress, silent
from ocval.common.settings import build
from ocval.core.atmosphere.toa import PixelFlags
from ocval.core.biooptics.algorithm import Retrieval
from ocval.core.validation.protocols import Protocol
from ocval.core.validation.screening import screen
from ocval.errors import InputError, OcvalError
from ocval.records import Boxes, Granule, Layer
from ocval.store import queries
from ocval.store.db.database import Store
from ocval.store.queries import granules, spectra
from ocval.store.write import retrievals
from ocval.workflows.correct.corrector import Corrector
from ocval.workflows.correct.soa import pack, unpack
from ocval.workflows.inputs import toa as toa_input
from ocval.workflows.parallel.parts import Part, Parts
from ocval.workflows.parallel.tasks import AUTOMATIC, Workers
from ocval.workflows.retrieve.methods import flag_words, warn
from ocval.workflows.retrieve.spectra import Recorded

_NO_BOX = "they were loaded finished, with no pixel box of top-of-atmosphere bands reaching the near infrared"


def on_store(
    store: Store,
    corrector: Corrector,
    filters: Filters,
    progress: Progress = silent,
    workers: Workers = AUTOMATIC,
) -> Recorded:
    """Correct the boxes without locking the store, then write all the results in one transaction.

    An interrupted job therefore leaves no mixture of two settings. It resumes from the finished granules.
    """
    with store.as_of(filters.as_of).reading() as connection:
        rows, _ = spectra.satellite(connection, filters)
        recorded = queries.runs_by_key(connection, rows["run_id"].unique()).set_index("id")["settings"]
    left_out = Counter({_NO_BOX: int(rows["box_id"].isna().sum())})
    attempts, values, notes = [], [], dict[str, None]()
    groups = [own for _, own in rows.groupby(["granule_id", "run_id"])]

    def task(own: pd.DataFrame) -> Part:
        settings = recorded[own["run_id"].iloc[0]]
        protocol = build(Protocol, settings)
        with store.reading() as connection:
            granule = granules.get(connection, int(own["granule_id"].iloc[0])).record
            keys = own["box_id"].to_numpy(np.int64)
            boxes = granules.read_boxes(connection, keys, len(granule.layers), protocol.box)
        centres = own[["solz", "senz"]].astype(float)
        inputs = asdict(corrector), vars(boxes), vars(granule), settings, centres.to_numpy()
        return inputs, partial(
            _attempt, corrector, boxes, granule, protocol, centres, workers.within(progress)
        )

    parts = Parts.in_cache(store.name, corrector.name, filters.in_use())
    outcomes = parts.run(map(task, groups), len(groups), workers)
    for own, outcome in zip(progress(groups, "Correcting"), outcomes, strict=True):
        if "refusal" in outcome:
            left_out[outcome["refusal"].item()] += len(own)
            continue
        means, gain_set = unpack(outcome), int(outcome["gain_set"])
        # The set is part of the fingerprint, so a new set also replaces results that it does not change.
        facts = {"flags": flag_words(means.flags, PixelFlags).array, "gain_set": gain_set}
        attempts.append(own[["id", "source_file_id"]].assign(**facts))
        values.append(_long(own, means))
        notes |= dict.fromkeys(means.notes)
    reasons = [f"{count:,} match-ups cannot be corrected: {cause}." for cause, count in (+left_out).items()]
    tried = pd.concat(attempts or [pd.DataFrame(columns=["id", "flags"])], ignore_index=True)
    found = pd.concat(values or [pd.DataFrame(columns=list(retrievals.VALUE_COLUMNS))], ignore_index=True)
    remarks = {"filters": filters.in_use(), "notes": list(notes)}
    # Even with nothing to correct, the results of match-ups that are gone must be superseded.
    with store.writing() as connection:
        run, superseded = retrievals.replace(
            connection, tried, found, corrector.record(), remarks, satellite=True, kind=spectra.CORRECTION
        )
    parts.clear()
    if not attempts and run is None:
        none = f"The store has no accepted match-ups{' within these filters' if filters.in_use() else ''}."
        fix = "Match granules that hold rhot or rhorc out to the near infrared, with their angles."
        raise OcvalError(" ".join([*(reasons or [none]), fix]))
    warn([*reasons, *notes])
    return Recorded(corrector.name, len(tried), found["id"].nunique(), superseded, run)


def _attempt(
    corrector: Corrector,
    boxes: Boxes,
    granule: Granule,
    protocol: Protocol,
    centres: pd.DataFrame,
    progress: Progress,
) -> Arrays:
    """One granule's means and the key of the gains that were applied, or else why there are none."""
    dated = corrector.on(granule)
    due = dated.gain_set(granule.sensor)
    try:
        means = correct_boxes(dated, boxes, granule, protocol, centres, progress)
    except InputError as error:
        return {"refusal": np.array(error.cause)}
    return pack(means) | {"gain_set": np.array(due.id if due else 0)}


def correct_boxes(
    corrector: Corrector,
    boxes: Boxes,
    granule: Granule,
    protocol: Protocol,
    centres: pd.DataFrame,
    progress: Progress = silent,
) -> Retrieval:
    """Correct the pixels that the protocol does not mask, and average each box by the protocol.

    ``centres`` has each box's ``solz`` and ``senz``. A box gets the flags of all its pixels.
    """
    mask = np.bitwise_or.reduce(np.array([granule.flag_masks.get(n, 0) for n in protocol.flags], np.uint64))
    clear = (boxes.flags & mask == 0) & np.isfinite(boxes.lat)
    owners = np.nonzero(clear)[0]
    angles = {name: centres[name].to_numpy(float)[owners] for name in ("solz", "senz")}
    layers_last = np.moveaxis(boxes.values, 1, -1)
    result = corrector(
        toa_input.from_layers(granule.layers, layers_last[clear], angles, granule.sensor), progress
    )

    outputs = result.outputs.values()
    products = np.full((*clear.shape, len(outputs)), np.nan, np.float32)
    products[clear] = np.column_stack([one.values for one in outputs])
    described = replace(granule, layers=[Layer(one.quantity, one.wavelength, one.unit) for one in outputs])
    screened = screen(replace(boxes, values=np.moveaxis(products, -1, 1).copy()), described, protocol, ())
    means = np.where(screened.present >= screened.needed[:, None], screened.value, np.nan)
    flags = np.zeros(len(clear), np.uint16)
    np.bitwise_or.at(flags, owners, result.flags)
    averaged = {
        name: replace(one, values=means[:, at]) for at, (name, one) in enumerate(result.outputs.items())
    }
    return Retrieval(averaged, flags, result.notes)


def _long(rows: pd.DataFrame, means: Retrieval) -> pd.DataFrame:
    parts = [
        rows[["id"]]
        .assign(quantity=one.quantity, wavelength=one.wavelength, unit=one.unit, value=one.values)
        .assign(uncertainty=np.nan)
        .astype(retrievals.VALUE_COLUMNS)
        for one in means.outputs.values()
    ]
    return pd.concat(parts).dropna(subset="value").sort_values("id", kind="stable")
