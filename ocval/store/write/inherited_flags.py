"""Passing the user's flags from a cast's earlier results to its new ones."""

import pandas as pd
import sqlalchemy as sa

from ocval.records import Flag
from ocval.store.db import bulk
from ocval.store.db.streaming import Select
from ocval.store.models import Measurement, Processing, Product, Review
from ocval.store.queries import insitu
from ocval.store.write import curation

#: A new calibration may move a band by this much [nm].
_SAME_BAND = 1.5
_OF_PRODUCT = Measurement.observation_id == Product.observation_id


def pass_on(connection: sa.Connection, cast: int, processing: int, run: int) -> list[str]:
    """Flag the new values whose spectrum, quantity and band the user had flagged. Return notes on that."""
    with_products = sa.select(sa.func.max(Processing.id)).join(Product)
    earlier = connection.scalar(with_products.where(Processing.cast_id == cast, Processing.id < processing))
    reviewed = sa.select(Review.run_id).join(Measurement).join(Product, _OF_PRODUCT)
    if not (earlier and connection.scalar(reviewed.where(Product.processing_id == earlier).limit(1))):
        return []
    review = sa.select(sa.func.max(Review.run_id)).where(Review.measurement_id == Measurement.id)
    flagged = sa.case((insitu.flagged(Flag.BAD), review.scalar_subquery())).label("run_id")
    old = bulk.read(connection, _values(earlier).add_columns(flagged)).rename(columns={"id": "earlier"})
    new = bulk.read(connection, _values(processing)).rename(columns={"id": "measurement_id"})
    pairs = pd.merge_asof(
        new, old, on="wavelength", by=["label", "quantity"], direction="nearest", tolerance=_SAME_BAND
    ).dropna(subset="run_id")
    # The review keeps its run, which holds the reason.
    bulk.insert(connection, Review, pairs[["measurement_id", "run_id"]])
    for keys in bulk.batches(pairs["measurement_id"]):
        curation.set_flag(connection, Measurement.id.in_(keys), Flag.BAD, True, run)
    lost = old["run_id"].notna() & ~old["earlier"].isin(pairs["earlier"])
    notes = ["The values that you flagged bad are flagged again. 'ocval flag --undo' clears them."] * bool(
        len(pairs)
    )
    return notes + ["Some values that you flagged bad have no counterpart now. Check the new ones."] * bool(
        lost.any()
    )


def _values(processing: int) -> Select:
    query = sa.select(Measurement.id, Product.label, Measurement.quantity, Measurement.wavelength)
    query = query.join_from(Product, Measurement, _OF_PRODUCT).where(Product.processing_id == processing)
    return query.order_by(Measurement.wavelength, Measurement.id)
