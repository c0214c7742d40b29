"""The tables. ``docs/reference/schema.md`` explains them; only the migrations create them."""

from ocval.store.models.base import Base
from ocval.store.models.history import CheckedStage, EarlierValue
from ocval.store.models.radiometry import (
    BudgetTerm,
    Calibration,
    Cast,
    Coefficient,
    Decoding,
    FrameDefinition,
    Instrument,
    Processing,
    ProcessingCalibration,
    ProcessingFile,
    Product,
    Recording,
    ReferenceTable,
    Stream,
)
from ocval.store.models.retrievals import ParameterSet, RetrievalAttempt, SatelliteRetrievalValue
from ocval.store.models.samples import (
    Cruise,
    Day,
    FileSketch,
    Measurement,
    Observation,
    Placement,
    Review,
    Run,
    RunInput,
    SourceFile,
    Station,
)
from ocval.store.models.satellite import (
    Gain,
    GainSample,
    GainSet,
    Granule,
    Matchup,
    MatchupInput,
    MatchupValue,
    Overpass,
    PixelBox,
)
