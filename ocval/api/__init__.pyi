# Generated from the declarations in ocval.commands by 'make stub'. Do not edit.
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pandas import DataFrame

__all__ = ["Database"]

class Database:
    """A store, as returned by ``ocval.open``. It holds no connection, so it does not need to be closed.

    Each method is a verb of the command line, and takes its options as keywords. An option that is None
    counts as not given. A mistake raises ``ocval.OcvalError``. Warnings go to the logger ``ocval``.
    """
    def __init__(self, db: str | PathLike[str] | None = None) -> None: ...
    def load(
        self,
        *paths: str | PathLike[str] | Iterable[str | PathLike[str]],
        dry_run: bool | None = False,
        replace: bool | None = False,
        keep_both: bool | None = False,
        strict: bool | None = True,
        cruise: str | None = None,
        quantity: str | None = None,
        unit: str | None = None,
        position: Sequence[float] | str | None = None,
        timezone: str | None = None,
        sensor: str | None = None,
        column: str | Sequence[str] | Mapping[str, Any] | None = None,
        mapping: str | PathLike[str] | Mapping[str, Any] | None = None,
        sheet: str | float | Sequence[str | float] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        missing: str | float | Sequence[str | float] | None = None,
        coccolith_carbon: float | None = None,
        calcite_backscattering: float | None = None,
    ) -> DataFrame:
        """Load files and folders, in any order. Return ``file, status, format, message`` for each file.

        The good files are loaded even if others are bad.

        Parameters
        ----------
        *paths
            Files or folders.
        dry_run
            Show how each column is understood, and store nothing. Default: False.
        replace
            Withdraw earlier versions of these files. Default: False.
        keep_both
            Load these files and also keep their earlier versions in use. Default: False.
        strict
            Raise an error for the files that failed, after the others are loaded. Default: True.
        cruise
            Store the data under this cruise, whatever the files say.
        quantity
            The quantity in columns whose heading is only a wavelength, such as lu.
        unit
            The unit of spectra that state none, such as mW/m^2/nm/sr.
        position
            The position for a file that states none [degrees].
        timezone
            The time zone of times that state none, such as +02:00 or Europe/Paris.
        sensor
            The satellite sensor of a file of spectral responses, such as MODIS-Aqua.
        column
            What a column holds, such as 'p14=tot_chl_a:ng/L'. The field may also be text or ignore.
        mapping
            A TOML file that holds these options, with a section for the columns.
        sheet
            Read only this sheet of a workbook.
        date_order
            The order of day, month and year in a date like 03/04/2019.
        decimal
            The decimal mark, if a number like 1,234 is ambiguous.
        encoding
            The code page of text that is not Unicode, such as cp1250.
        missing
            A number or word that marks a missing value.
        coccolith_carbon
            Inorganic carbon per coccolith [pg]. Without it, 0.2 is assumed.
        calcite_backscattering
            Backscattering by calcite at 546 nm [m2 mol-1]. Without it, 1.628 is assumed.
        """
    def process(
        self,
        *,
        defaults: bool | None = False,
        force: bool | None = False,
        cast: str | int | Iterable[str | int] | None = None,
        instrument: str | Iterable[str] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        as_of: int | None = None,
        calibration: int | Iterable[int] | None = None,
        interpolate: bool | None = False,
        dark: Literal["matched", "any", "calibration"] | None = "matched",
        dark_cast: int | None = None,
        role: str | Iterable[str] | None = None,
        position: Sequence[float] | str | None = None,
        utc_offset: float | None = None,
        brdf: Literal["none", "f/q", "site"] | None = "none",
        brdf_view: Sequence[float] | str | None = (0.0, 0.0),
        cosine: bool | None = False,
        cosine_sky: Literal["clear", "overcast"] | None = "clear",
        calibration_uncertainty: float | None = 2.0,
        immersion_uncertainty: float | None = 1.0,
        direction: Literal["auto", "down", "up", "both"] | None = "auto",
        fit: Literal["robust", "linear", "polynomial"] | None = "robust",
        interval: Sequence[float] | str | None = None,
        max_profiler_tilt: float | None = None,
        pressure_tare: float | None = None,
        lu_offset: float | None = None,
        ed_offset: float | None = None,
        eu_offset: float | None = None,
        depth_uncertainty: float | None = None,
        es_source: Literal["auto", "deck", "ed"] | None = "auto",
        burst_minutes: float | None = 30.0,
        instrument_radius: float | None = None,
        sensor_ratio: float | None = 0.0,
        absorption: dict[float, float] | str | None = None,
        sky_ratio: float | None = None,
        shading_lu_slope: float | None = 0.0063,
        shading_eu_slope: float | None = 0.48,
        shading_table: str | None = None,
        shading_index: Literal["auto", "ratio", "klu"] | None = "auto",
        shading_chl: float | None = None,
        shading_backscatter_fraction: float | None = 0.015,
        boom_heading: float | None = None,
        boom_azimuth: float | None = None,
        glint: Literal["s95", "m80"] | None = "s95",
        rho: Literal["auto", "table", "wind"] | float | None = "auto",
        rho_uncertainty: float | None = 0.003,
        nir_residual: Literal["none", "flat", "similarity"] | None = "none",
        wind: float | None = None,
        relaz: float | None = None,
        view_zenith: float | None = 40.0,
        rotator_home: float | None = 0.0,
        max_tilt: float | None = 5.0,
        relaz_range: Sequence[float] | str | None = (85.0, 145.0),
        rotator_delay: float | None = 2.0,
        max_solz: float | None = 75.0,
        max_wind: float | None = 14.0,
        max_gap: float | None = 30.0,
        platform_contrast: float | None = 1.5,
        outlier_limit: float | None = 5.0,
        ensemble: float | None = 300.0,
        lowest_share: float | None = 10.0,
        min_frames: int | None = 5,
        max_r865: float | None = 2.0,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> DataFrame:
        """Process the new and stale casts. Return ``cast, name, status, message, run`` for each cast.

        A refused cast is a row, not an error. A cast keeps the settings that it is given, so the defaults
        below apply only to a cast that was never given another value.

        Parameters
        ----------
        defaults
            Discard the settings that the casts were given earlier. Default: False.
        force
            Also process casts that are up to date. Default: False.
        cast
            Only this cast, by its id or name.
        instrument
            Only this field radiometer, such as SAM_8595.
        cruise
            Only this cruise. Letter case does not matter.
        station
            Only stations of this name.
        source
            Only this file, or this data source, such as moby.
        year
            Only this year.
        start
            From this ISO 8601 date or time [UTC].
        end
            Up to and including this date or time [UTC].
        as_of
            Use the store as it was after this run.
        calibration
            Use the calibration with this id, whatever its date.
        interpolate
            Interpolate in time between the calibrations before and after the cast. Default: False.
        dark
            Which dark readings to subtract. matched: prefer those of the same integration time. any: use
              all of them alike. calibration: use the dark in the calibration file. Default: 'matched'.
        dark_cast
            Id of the cast, recorded with the caps on, from which to take the dark readings.
        role
            The quantity that a sensor measured, for example SAM_8166=li.
        position
            Latitude and longitude of the cast, used instead of those in its files [degrees].
        utc_offset
            Time by which the cast's clock was ahead of UTC [hours].
        brdf
            Bidirectional correction to apply to Rrs and nLw: none, an f/Q table, or the site's own table.
              Default: 'none'.
        brdf_view
            View to which brdf='site' converts Rrs and nLw: zenith angle and azimuth from the sun [degrees].
              Default: (0.0, 0.0).
        cosine
            Correct Es for the cosine error of its collector, using the loaded angular response. Default:
              False.
        cosine_sky
            The kind of sky that cosine=True assumes. Default: 'clear'.
        calibration_uncertainty
            Standard uncertainty to assume for a calibration that states none [percent]. Default: 2.0.
        immersion_uncertainty
            Standard uncertainty to assume for an immersion factor that states none [percent]. Default: 1.0.
        direction
            Which casts to process. auto: the down casts, or the up casts if no down cast is usable.
              Default: 'auto'.
        fit
            How to fit the logarithm of light to depth: a robust line, a least-squares line, or a
              second-order polynomial. Default: 'robust'.
        interval
            Range of depths to fit. If not given, it is chosen for each band [m].
        max_profiler_tilt
            Largest tilt to accept in water. If not given, it is 5, and is raised in steps if too few frames
              remain [degrees].
        pressure_tare
            Depth that the pressure sensor reads in air. If not given, it comes from the file's header or
              from readings in air [m].
        lu_offset
            Distance of the Lu sensor below the pressure sensor [m].
        ed_offset
            Distance of the Ed sensor below the pressure sensor; negative if it is above [m].
        eu_offset
            Distance of the Eu sensor below the pressure sensor [m].
        depth_uncertainty
            Standard uncertainty of a sensor's depth. If not given, it is 0.03, or 0.3 if the sensor's
              offset is unknown [m].
        es_source
            Source of Es for a profile: the deck sensor, or Ed(0-). auto: the deck sensor, unless it is dark
              or reads far less than Ed(0-) implies. Default: 'auto'.
        burst_minutes
            Length of the bursts into which a buoy's record is cut where it has no pause [minutes]. Default:
              30.0.
        instrument_radius
            Radius of the Lu and Eu housings. It need not be given for a C-OPS [m].
        sensor_ratio
            Diameter of the sensor divided by the diameter of its housing. Default: 0.0.
        absorption
            Total absorption by wavelength. If not given, the station's measurement is used, or else an
              estimate from Kd [m-1].
        sky_ratio
            Irradiance from the sky divided by that from the sun. If not given, a clear sky is assumed.
        shading_lu_slope
            Change with solar zenith angle of the shading coefficient of a wide Lu sensor (unverified)
              [degree-1]. Default: 0.0063.
        shading_eu_slope
            Decrease with sensor_ratio= of the shading coefficient of Eu under skylight (unverified).
              Default: 0.48.
        shading_table
            Name of a loaded shading table, or 'none'. If not given, the table that names the Lu sensor is
              used.
        shading_index
            How to find the table's Chl index: from the ratio of Lu at 440 and 550 nm, or from KLu. auto:
              from the ratio if Es was measured. Default: 'auto'.
        shading_chl
            Chl index to use, instead of finding it from the radiances [mg m-3].
        shading_backscatter_fraction
            Backscattering fraction of the particles, bb / b. Default: 0.015.
        boom_heading
            Compass bearing from the spar to the sensor. If not given, the cast's heading is used [degrees].
        boom_azimuth
            Azimuth of the sun relative to the boom, instead of boom_heading=. At 0 the sun is behind the
              spar [degrees].
        glint
            How to remove light that the surface reflects. s95: subtract rho times the sky radiance. m80:
              assume that no light leaves the water at 865 nm. Default: 's95'.
        rho
            Reflectance factor of the sea surface: a number, or its source. auto: the rho table if one is
              loaded, or else a formula of wind speed. Default: 'auto'.
        rho_uncertainty
            Standard uncertainty of rho when the wind and the azimuth are known. Default: 0.003.
        nir_residual
            After s95, remove a spectrally flat offset found in the near infrared. Use flat for clear water
              and similarity for turbid water. Default: 'none'.
        wind
            Wind speed to use instead of the recorded one [m s-1].
        relaz
            Azimuth of the view from the sun, to use instead of the recorded one [degrees].
        view_zenith
            Angle of the sea-viewing radiometer from nadir [degrees]. Default: 40.0.
        rotator_home
            Direction of the radiometers, clockwise from the bow, when the rotator reads 0 [degrees].
              Default: 0.0.
        max_tilt
            Largest total tilt to accept above water [degrees]. Default: 5.0.
        relaz_range
            Range of azimuths from the sun to accept [degrees]. Default: (85.0, 145.0).
        rotator_delay
            Time to leave out after the rotator moves [s]. Default: 2.0.
        max_solz
            Largest solar zenith angle to accept above water [degrees]. Default: 75.0.
        max_wind
            Largest wind speed to accept [m s-1]. Default: 14.0.
        max_gap
            Longest gap in Es or Li to interpolate across [s]. Default: 30.0.
        platform_contrast
            Reject the pointing angles at which Lt/Es at 780 nm exceeds its median by this factor, because
              the platform is in view. 0 rejects none. Default: 1.5.
        outlier_limit
            Reject a frame that differs from its ensemble by more than this many robust standard deviations.
              0 rejects none. Default: 5.0.
        ensemble
            Length of an ensemble; 0 makes the whole cast one ensemble [s]. Default: 300.0.
        lowest_share
            Share of an ensemble's frames to average. Those with the lowest Lt at 780 nm are taken
              [percent]. Default: 10.0.
        min_frames
            Smallest number of frames to average in an ensemble. Default: 5.
        max_r865
            Value of r(865) above which an ensemble is flagged high_r865. Default: 2.0.
        workers
            The number of local processes. Without it, one for each core is used if that saves time.
        scheduler
            Run on the Dask cluster at this address instead.
        """
    def match(
        self,
        protocol: str | PathLike[str] = "bailey-werdell",
        *,
        keep_protocol: bool | None = False,
        name: str | None = "bailey-werdell",
        box: int | None = 5,
        max_hours: float | None = 3.0,
        flags: str | Sequence[str] | None = (
            "ATMFAIL",
            "LAND",
            "HIGLINT",
            "HILT",
            "HISATZEN",
            "STRAYLIGHT",
            "CLDICE",
            "HISOLZEN",
            "LOWLW",
            "NAVWARN",
            "NAVFAIL",
            "FILTER",
        ),
        min_valid_fraction: float | None = 0.5,
        min_valid_pixels: int | None = 5,
        max_solar_zenith: float | None = 75.0,
        max_sensor_zenith: float | None = 60.0,
        outlier_centre: Literal["mean", "median"] | None = "median",
        outlier_sigma: float | None = 1.5,
        average: Literal["mean", "median"] | None = "mean",
        max_cv: float | None = 0.15,
        cv_rrs_range: Sequence[float] | str | None = (405.0, 570.0),
        cv_aot_range: Sequence[float] | str | None = (860.0, 900.0),
        band_tolerance: float | None = 5.0,
        max_depth: float | None = 10.0,
        surface: Literal["weighted", "shallowest"] | None = "weighted",
        date_only: bool | None = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> DataFrame:
        """Match stations with granules. Return the number of ``candidates`` for each ``verdict``.

        The settings override those of the protocol. The defaults shown are those of ``bailey-werdell``.

        Parameters
        ----------
        protocol
            The protocol: bailey-werdell, eumetsat or a TOML file. Default: 'bailey-werdell'.
        keep_protocol
            Use the protocol and settings of the last match instead. Default: False.
        name
            Name of the protocol in the results. Default: 'bailey-werdell'.
        box
            Side of the pixel box; an odd number [pixels]. Default: 5.
        max_hours
            Longest time between sample and overpass to accept [hours]. Default: 3.0.
        flags
            Flags that make a pixel invalid. Default: ('ATMFAIL', 'LAND', 'HIGLINT', 'HILT', 'HISATZEN',
              'STRAYLIGHT', 'CLDICE', 'HISOLZEN', 'LOWLW', 'NAVWARN', 'NAVFAIL', 'FILTER').
        min_valid_fraction
            Smallest fraction of the box's non-land pixels that must be valid. Default: 0.5.
        min_valid_pixels
            Smallest number of valid pixels in the box. Default: 5.
        max_solar_zenith
            Largest solar zenith angle to accept [degrees]. Default: 75.0.
        max_sensor_zenith
            Largest sensor zenith angle to accept [degrees]. Default: 60.0.
        outlier_centre
            The statistic from which the distance of an outlier is measured. Default: 'median'.
        outlier_sigma
            Number of standard deviations beyond which a pixel is an outlier. Default: 1.5.
        average
            How to average the pixels that are not outliers. Default: 'mean'.
        max_cv
            Largest coefficient of variation (CV) of the box to accept, as the median over bands. Default:
              0.15.
        cv_rrs_range
            Range of the Rrs bands that are used for the CV [nm]. Default: (405.0, 570.0).
        cv_aot_range
            Range of the aerosol optical thickness bands that are used for the CV [nm]. Default: (860.0,
              900.0).
        band_tolerance
            Largest difference in wavelength between an in-situ band and the sensor's band [nm]. Default:
              5.0.
        max_depth
            Largest depth at which a sample represents the surface [m]. Default: 10.0.
        surface
            How to get one concentration from a profile: the optically weighted mean, or the shallowest
              sample. Default: 'weighted'.
        date_only
            Match samples that have no time of day with the overpasses of their day. Default: False.
        workers
            The number of local processes. Without it, one for each core is used if that saves time.
        scheduler
            Run on the Dask cluster at this address instead.
        """
    def query(
        self,
        kind: str,
        *,
        all: bool | None = False,
        limit: int | None = None,
        quantity: str | Iterable[str] | None = None,
        wavelength: float | Iterable[float] | None = None,
        method: str | Iterable[str] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        site: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        sensor: str | Iterable[str] | None = None,
        cast: str | int | Iterable[str | int] | None = None,
        instrument: str | Iterable[str] | None = None,
        run: int | Iterable[int] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        bbox: Sequence[float] | str | None = None,
        as_of: int | None = None,
    ) -> DataFrame:
        """Return rows of the store. A filter takes one value or a list. Times are in UTC.

        Parameters
        ----------
        kind
            What to list: measurements, replicates, surface, bands, budgets, matchups, retrievals, gains,
              cruises, stations, granules, casts, products, instruments, calibrations, coefficients, files,
              runs.
        all
            Include rejected match-ups and superseded values. Default: False.
        limit
            List at most this many rows.
        quantity
            Only this quantity, such as rrs or chl.
        wavelength
            Only wavelengths that round to this one [nm].
        method
            Only this in-situ method, such as hplc.
        cruise
            Only this cruise. Letter case does not matter.
        station
            Only stations of this name.
        site
            Only this site: a place with repeated visits, such as AAOT.
        source
            Only this file, or this data source, such as moby.
        sensor
            Only this satellite sensor, such as MODIS or MODIS-Aqua.
        cast
            Only this cast, by its id or name.
        instrument
            Only this field radiometer, such as SAM_8595.
        run
            Only what this run made, even if it is superseded.
        year
            Only this year.
        start
            From this ISO 8601 date or time [UTC].
        end
            Up to and including this date or time [UTC].
        bbox
            Only this area: west, south, east, north [degrees]. It may cross the date line.
        as_of
            Use the store as it was after this run.
        """
    def report(
        self,
        kind: str,
        output: str | PathLike[str] | None = None,
        *,
        group_by: Literal["cruise", "sensor", "site", "source", "year"]
        | Iterable[Literal["cruise", "sensor", "site", "source", "year"]]
        | None = None,
        processor: str | Iterable[str] | None = None,
        bootstrap: int | None = 1000,
        seed: int | None = 0,
        title: str | None = None,
        figures: str | PathLike[str] | None = None,
        figure_format: Literal["pdf", "png", "svg"] | None = "pdf",
        quantity: str | Iterable[str] | None = None,
        wavelength: float | Iterable[float] | str | None = None,
        method: str | Iterable[str] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        site: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        sensor: str | Iterable[str] | None = None,
        cast: str | int | Iterable[str | int] | None = None,
        instrument: str | Iterable[str] | None = None,
        run: int | Iterable[int] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        bbox: Sequence[float] | str | None = None,
        as_of: int | None = None,
        algorithm: str | Iterable[str] | None = None,
        x: str | None = None,
        y: str | None = None,
        max_minutes: float | None = 30.0,
        max_km: float | None = 5.0,
        maps: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
        band_width: int | None = 10,
        poc_law: Sequence[float] | str | None = (90.0, 0.57),
        kpar_law: Sequence[float] | str | None = None,
        table: str | PathLike[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        geometry: str | PathLike[str] | None = None,
        radius: float | None = None,
        offset: float | None = None,
        spar_diameter: float | None = None,
        boom_length: float | None = None,
        boom_width: float | None = None,
        overhang: float | None = None,
        field_of_view: float | None = None,
        chl: float | Iterable[float] | str | None = None,
        backscatter_fraction: float | Iterable[float] | str | None = None,
        depth: float | Iterable[float] | str | None = None,
        solz: float | Iterable[float] | str | None = None,
        azimuth: float | Iterable[float] | str | None = None,
        backscatter_exponent: float | None = 0.0,
        wind: float | None = 0.0,
        sky: Literal["clear", "black", "overcast"] | float | None = "clear",
        accuracy: float | None = 0.001,
        packets: int | None = None,
        a: float | Iterable[float] | None = None,
        b: float | Iterable[float] | None = None,
        bb: float | Iterable[float] | None = None,
        iops: str | PathLike[str] | None = None,
    ) -> DataFrame:
        """Return the rows of a report, and write its page and figures if they are asked for.

        Parameters
        ----------
        kind
            'validation': Compare satellite with in-situ values, from the accepted match-ups.
            'algorithms': Rank the stored retrievals, or algorithms that are run now, against measured
              values.
            'cast': Show one cast: its frames, fits, spectra and uncertainty budget.
            'cruise': Show a cruise: its track, casts, pigments, PIC, spectra, calibrations and flags.
            'instrument': Show a radiometer's history: calibrations, drift, source checks, cosine response
              and casts.
            'intercomparison': Compare two runs, methods or instruments.
            'inventory': Sum the PIC and POC in the euphotic zone, by month and latitude, from Level-3 maps.
            'shading': Show self-shading by wavelength and azimuth, from a table or computed now. It needs
              no store.
        output
            Write the page to this file.
        group_by
            (validation) Give the statistics for each cruise, sensor, site, source or year.
        processor
            (validation) The satellite values to use: standard, or a correction that was run, such as soa.
        bootstrap
            (validation) The number of resamples for the confidence intervals. Default: 1000.
        seed
            (validation) The seed of the resampling. Default: 0.
            (shading) Seed of the random numbers. The same seed gives the same factors. Default: 0.
        title
            The title of the page.
        figures
            Save each figure in this folder.
        figure_format
            The format of the saved figures. Default: 'pdf'.
        quantity
            (not instrument, shading) Only this quantity, such as rrs or chl.
        wavelength
            (not instrument, shading) Only wavelengths that round to this one [nm].
            (shading) Wavelength of the light [nm].
        method
            (not instrument, shading) Only this in-situ method, such as hplc.
        cruise
            (not instrument, shading) Only this cruise. Letter case does not matter.
        station
            (not instrument, shading) Only stations of this name.
        site
            (not instrument, shading) Only this site: a place with repeated visits, such as AAOT.
        source
            (not instrument, shading) Only this file, or this data source, such as moby.
        sensor
            (not instrument, shading) Only this satellite sensor, such as MODIS or MODIS-Aqua.
        cast
            (not instrument, shading) Only this cast, by its id or name.
        instrument
            (not instrument, shading) Only this field radiometer, such as SAM_8595.
            (instrument) The radiometer, as db.query('instruments') names it.
        run
            (not instrument, shading) Only what this run made, even if it is superseded.
        year
            (not instrument, shading) Only this year.
        start
            (not instrument, shading) From this ISO 8601 date or time [UTC].
        end
            (not instrument, shading) Up to and including this date or time [UTC].
        bbox
            (not instrument, shading) Only this area: west, south, east, north [degrees]. It may cross the
              date line.
        as_of
            (not instrument, shading) Use the store as it was after this run.
        algorithm
            (algorithms) Run this algorithm or tuned set now, and rank it.
        x
            (intercomparison) One side of the comparison, such as run=5 or method=s95,cast=3.
        y
            (intercomparison) The other side.
        max_minutes
            (intercomparison) The longest time between the two of a pair [minutes]. Default: 30.0.
        max_km
            (intercomparison) The largest distance between the two of a pair [km]. Default: 5.0.
        maps
            (inventory) Files or folders. Without them, the loaded maps.
        band_width
            (inventory) Width of the latitude bands [degrees]. Default: 10.
        poc_law
            (inventory) A and B in POC = A Chl^B, with POC and Chl in mg m-3. Default: (90.0, 0.57).
        kpar_law
            (inventory) A and B in Kpar = A Chl^B, with Kpar in m-1, in place of Morel's table of euphotic
              depth.
        table
            (shading) A table from db.shade_table(). Without it, give geometry=.
        settings
            (shading) The other options of this report, as one dict.
        geometry
            (shading) The instrument: a preset (disc, moby-tube or moby) or a TOML file.
        radius
            (shading) For disc: its radius. If not given, 0.035 [m].
        offset
            (shading) For disc: distance from the sensor to its centre, towards azimuth 0. If not given, 0
              [m].
        spar_diameter
            (shading) For moby: diameter of the spar. If not given, 0.3 is assumed [m].
        boom_length
            (shading) For moby: distance from the sensor to the spar. If not given, 3 [m].
        boom_width
            (shading) For moby: width of the boom. If not given, 0.05 [m].
        overhang
            (shading) For moby: length of the boom beyond the sensor. If not given, 0.03 is assumed [m].
        field_of_view
            (shading) For a preset: full angle of the field of view in water. If not given, 5 is assumed
              [degrees].
        chl
            (shading) Chl index, which sets the absorption and scattering of the MH1 model water [mg m-3].
        backscatter_fraction
            (shading) Backscattering fraction of the particles, bb / b, at 550 nm.
        depth
            (shading) Depth of the sensor [m].
        solz
            (shading) Solar zenith angle in air [degrees].
        azimuth
            (shading) Azimuth of the sun relative to the instrument. At 0 the sun is behind MOBY's spar
              [degrees].
        backscatter_exponent
            (shading) The backscattering fraction varies as wavelength to this power. Default: 0.0.
        wind
            (shading) Wind speed; 0 gives a flat surface [m s-1]. Default: 0.0.
        sky
            (shading) The kind of sky, or the fraction of the irradiance that comes from a uniform sky.
              Default: 'clear'.
        accuracy
            (shading) Standard error of the shading factors to aim for. Default: 0.001.
        packets
            (shading) Number of photon packets to trace in each run, instead of accuracy=.
        a
            (shading) Total absorption at each wavelength [m-1].
        b
            (shading) Total scattering at each wavelength; needed with a= [m-1].
        bb
            (shading) Total backscattering at each wavelength; needed with a= [m-1].
        iops
            (shading) Table with the columns wavelength, a, b, bb and optionally depth, instead of a=, b=
              and bb=.
        """
    def status(self) -> DataFrame:
        """Return the casts, match-ups and retrievals that are new, stale or refused."""
    def trace(self, id: int) -> DataFrame:
        """Return the steps from a measurement or match-up back to its files.

        Parameters
        ----------
        id
            The id of a measurement or a match-up.
        """
    def flag(self, ids: int | Iterable[int], reason: str = "", *, undo: bool | None = False) -> None:
        """Mark measurements as bad, or as good again.

        Parameters
        ----------
        ids
            Ids from db.query('measurements').
        reason
            Why the values are bad. It is stored with the flag.
        undo
            Clear the flag instead. Default: False.
        """
    def withdraw(
        self,
        *files: str | PathLike[str] | int | Iterable[str | PathLike[str] | int],
        reason: str | None = "",
        undo: bool | None = False,
    ) -> None:
        """Take loaded files out of use, or put them back. Nothing is deleted.

        Parameters
        ----------
        *files
            Loaded files, by id, name or path.
        reason
            Why they are withdrawn. It is stored with the run.
        undo
            Put the files back in use instead. Default: False.
        """
    def visits(
        self,
        *,
        max_minutes: float | None = 60.0,
        max_km: float | None = 2.0,
        named_max_hours: float | None = 6.0,
        named_max_km: float | None = 10.0,
    ) -> DataFrame:
        """Set the limits within which casts and samples are one station. Return them, with the counts.

        A limit that is not given keeps its value. The defaults shown are those of a new store.

        Parameters
        ----------
        max_minutes
            Largest time between records that share no station name [minutes]. Default: 60.0.
        max_km
            Largest distance between records that share no station name [km]. Default: 2.0.
        named_max_hours
            Largest time between records of one station name [hours]. Default: 6.0.
        named_max_km
            Largest distance between records of one station name [km]. Default: 10.0.
        """
    def export(
        self,
        kind: str,
        output: str | PathLike[str] | None = None,
        *,
        force: bool | None = False,
        header: Mapping[str, Any] | str | Sequence[str] | None = None,
        headers: str | PathLike[str] | None = None,
        quantity: str | Iterable[str] | None = None,
        wavelength: float | Iterable[float] | None = None,
        method: str | Iterable[str] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        site: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        sensor: str | Iterable[str] | None = None,
        cast: str | int | Iterable[str | int] | None = None,
        instrument: str | Iterable[str] | None = None,
        run: int | Iterable[int] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        bbox: Sequence[float] | str | None = None,
        as_of: int | None = None,
        rows: Literal["matchups", "measurements"]
        | Literal[
            "measurements",
            "replicates",
            "surface",
            "bands",
            "budgets",
            "matchups",
            "retrievals",
            "gains",
            "cruises",
            "stations",
            "granules",
            "casts",
            "products",
            "instruments",
            "calibrations",
            "coefficients",
            "files",
            "runs",
        ]
        | None = None,
        all: bool | None = False,
        file: str | int | None = None,
    ) -> DataFrame:
        """Write files. Return the name of each ``file``.

        Parameters
        ----------
        kind
            'seabass': Write measurements as SeaBASS files.
            'netcdf': Write match-ups with their pixel boxes, or measurements, as CF netCDF.
            'csv': Write the rows of a query as CSV.
            'original': Write a loaded file, byte for byte as it was.
        output
            The file, or the folder to write in. Default: '.'.
        force
            Replace files that exist. Default: False.
        header
            (seabass) A SeaBASS header and its value.
        headers
            (seabass) A TOML file of SeaBASS headers.
        quantity
            (not original) Only this quantity, such as rrs or chl.
        wavelength
            (not original) Only wavelengths that round to this one [nm].
        method
            (not original) Only this in-situ method, such as hplc.
        cruise
            (not original) Only this cruise. Letter case does not matter.
        station
            (not original) Only stations of this name.
        site
            (not original) Only this site: a place with repeated visits, such as AAOT.
        source
            (not original) Only this file, or this data source, such as moby.
        sensor
            (not original) Only this satellite sensor, such as MODIS or MODIS-Aqua.
        cast
            (not original) Only this cast, by its id or name.
        instrument
            (not original) Only this field radiometer, such as SAM_8595.
        run
            (not original) Only what this run made, even if it is superseded.
        year
            (not original) Only this year.
        start
            (not original) From this ISO 8601 date or time [UTC].
        end
            (not original) Up to and including this date or time [UTC].
        bbox
            (not original) Only this area: west, south, east, north [degrees]. It may cross the date line.
        as_of
            (not original) Use the store as it was after this run.
        rows
            (netcdf) What to write: matchups or measurements. Without it, the match-ups if there are any.
            (csv) What to write: any listing of db.query(). Default: 'measurements'.
        all
            (netcdf, csv) Include rejected match-ups and superseded values. Default: False.
        file
            (original) A loaded file's name, id or hash.
        """
    def check(self, *paths: str | PathLike[str] | Iterable[str | PathLike[str]]) -> DataFrame:
        """Return ``file, line, severity, message`` for each problem of these SeaBASS files.

        Parameters
        ----------
        *paths
            SeaBASS files, or folders of them.
        """
    def retrieve(
        self,
        algorithm: str,
        path: str | PathLike[str] | DataFrame | None = None,
        *,
        parameters: str | PathLike[str] | None = None,
        coefficients: Literal["current", "2018"] | None = "current",
        output: str | PathLike[str] | None = None,
        sensor: str | Iterable[str] | None = None,
        prefix: str | None = None,
        sheet: str | float | Sequence[str | float] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        missing: str | float | Sequence[str | float] | None = None,
        map: str | PathLike[str] | None = None,
        protocol: str | PathLike[str] | None = None,
        flags: str | Sequence[str] | None = None,
        satellite: bool | None = False,
        quantity: str | Iterable[str] | None = None,
        wavelength: float | Iterable[float] | None = None,
        method: str | Iterable[str] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        site: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        cast: str | int | Iterable[str | int] | None = None,
        instrument: str | Iterable[str] | None = None,
        run: int | Iterable[int] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        bbox: Sequence[float] | str | None = None,
        as_of: int | None = None,
        green_shift: bool | None = True,
        at440_terms: Sequence[float] | str | None = (-0.674, -0.531, -0.745, -1.469, 2.375),
        aph440_terms: Sequence[float] | str | None = (-0.919, 1.037, -0.407, -3.531, 1.579),
        ag440_terms: Sequence[float] | str | None = (-1.147, -1.963, -1.01, 0.856, 1.702),
        shallow_depth: float | None = 30.0,
        calcite_backscattering: float | None = None,
        pic_version: Literal["2026", "2021", "pre-2021", "748", "869"] | None = "2026",
        sand_albedo: Sequence[tuple[float, float]] | str | None = None,
        seagrass_albedo: Sequence[tuple[float, float]] | str | None = None,
        known_bottom: bool | None = False,
        rrs_noise: float | None = 0.0001,
        fit_range: Sequence[float] | str | None = (406.0, 566.0),
        max_misfit: float | None = 0.15,
        domain: Literal["auto", "unpackaged", "transitional", "global", "packaged", "fully-packaged"]
        | None = "auto",
        domain_limits: Literal["carder1998", "nasa"] | None = "carder1998",
        sst: float | None = None,
        ndt: float | None = None,
        ag355: float | None = None,
        cdom_slope: float | None = None,
    ) -> DataFrame:
        """Run an algorithm, or a tuned set by its name, on a table, a DataFrame, a granule or the store.

        For a table or a DataFrame, return it with the results added. Otherwise return one row of counts.

        Parameters
        ----------
        algorithm
            'ocx': Chlorophyll from the blue-to-green ratio (OC3, OC4).
            'ci': Chlorophyll in clear water, by the colour index.
            'oci': NASA's chlor_a, which blends ci and ocx.
            'czcs': Pigment by the CZCS power law.
            'kd490': Diffuse attenuation at 490 nm (KD2).
            'poc': Particulate organic carbon (Stramski).
            'kim': Kim's index, and chlorophyll with a tuned set.
            'lee': Total, pigment and gelbstoff absorption at 440 nm.
            'calcite': PIC, coccoliths and pigment from two bands.
            'calcite-ci': PIC by the colour index.
            'shallow': Depth, bottom type and water properties by Lee's model.
            'gsm01': Chlorophyll, CDM and backscattering by GSM01.
            'carder': Carder's chlorophyll and absorption, by domain.
            'cdom': CDOM extrapolated from 355 to 443 nm, and its slope.
            'regression': Chlorophyll from all bands; needs a tuned set.
        path
            The spectra. Without them, those in the store.
        parameters
            A tuned set in the store, or a JSON or TOML file.
        coefficients
            (ocx, ci, oci) Version of NASA's coefficients for OCx and the colour index: the current ones, or
              those of the 2018 reprocessing. Default: 'current'.
        output
            Where to write the results: CSV or JSON for a table, netCDF for a scene.
        sensor
            The satellite sensor whose bands these are. For match-ups, a filter.
        prefix
            For a table: Use only the bands whose headings start with this prefix.
        sheet
            For a table: Read only this sheet of a workbook.
        decimal
            For a table: The decimal mark, if a number like 1,234 is ambiguous.
        encoding
            For a table: The code page of text that is not Unicode, such as cp1250.
        missing
            For a table: A number or word that marks a missing value.
        map
            For a scene: Where to draw the map. Without it, beside the output.
        protocol
            For a scene: Mask the scene by the flags of this protocol. Without it, bailey-werdell, or
              eumetsat for OLCI.
        flags
            For a scene: Mask the scene by these flags instead.
        satellite
            For the store: Run on the satellite Rrs of the match-ups, not in situ. Default: False.
        quantity
            For the store: Only this quantity, such as rrs or chl.
        wavelength
            For the store: Only wavelengths that round to this one [nm].
        method
            For the store: Only this in-situ method, such as hplc.
        cruise
            For the store: Only this cruise. Letter case does not matter.
        station
            For the store: Only stations of this name.
        site
            For the store: Only this site: a place with repeated visits, such as AAOT.
        source
            For the store: Only this file, or this data source, such as moby.
        cast
            For the store: Only this cast, by its id or name.
        instrument
            For the store: Only this field radiometer, such as SAM_8595.
        run
            For the store: Only what this run made, even if it is superseded.
        year
            For the store: Only this year.
        start
            For the store: From this ISO 8601 date or time [UTC].
        end
            For the store: Up to and including this date or time [UTC].
        bbox
            For the store: Only this area: west, south, east, north [degrees]. It may cross the date line.
        as_of
            For the store: Use the store as it was after this run.
        green_shift
            (ci, oci, poc, lee) Convert Rrs in the green band to Rrs at 555 nm first, as NASA does. Default:
              True.
        at440_terms
            (lee) Coefficients of Lee's fit of total absorption at 440 nm. The default is unverified.
              Default: (-0.674, -0.531, -0.745, -1.469, 2.375).
        aph440_terms
            (lee) Coefficients of Lee's fit of pigment absorption at 440 nm. Default: (-0.919, 1.037,
              -0.407, -3.531, 1.579).
        ag440_terms
            (lee) Coefficients of Lee's fit of gelbstoff (CDOM) absorption at 440 nm. Default: (-1.147,
              -1.963, -1.01, 0.856, 1.702).
        shallow_depth
            (calcite, calcite-ci) Smallest water depth to accept. A result in shallower water is flagged
              SHALLOW [m]. Default: 30.0.
        calcite_backscattering
            (calcite) Specific backscattering of calcite at 546 nm, in place of the assumed 1.628 [m2
              mol-1].
        pic_version
            (calcite-ci) Version of the colour-index formula for PIC: NASA's formula of that year, or one
              with a baseline that ends at 748 or 869 nm. Default: '2026'.
        sand_albedo
            (shallow) Albedo spectrum of the bright bottom type, in place of coral sand.
        seagrass_albedo
            (shallow) Albedo spectrum of the dark bottom type, in place of eelgrass.
        known_bottom
            (shallow) Treat the two albedo spectra as exact, and do not fit their brightness. Default:
              False.
        rrs_noise
            (shallow) Standard uncertainty of Rrs in each band over shallow water [sr-1]. Default: 0.0001.
        fit_range
            (gsm01, cdom) Range of wavelengths to fit [nm]. Default: (406.0, 566.0).
        max_misfit
            (gsm01, cdom) Largest RMS residual, as a fraction of the mean reflectance. A fit above it is
              flagged POOR_FIT. Default: 0.15.
        domain
            (carder) Bio-optical domain. With auto it is chosen from the sea surface temperature minus the
              nitrate-depletion temperature. Default: 'auto'.
        domain_limits
            (carder) Limits between the domains: carder1998 has three domains with sharp limits, and nasa
              blends four. Default: 'carder1998'.
        sst
            (carder) Sea surface temperature to use for every spectrum [degC].
        ndt
            (carder) Nitrate-depletion temperature to use for every spectrum [degC].
        ag355
            (cdom) CDOM absorption at 355 nm to use for every spectrum [m-1].
        cdom_slope
            (cdom) Spectral slope for extrapolating CDOM absorption to 443 nm, in place of GSM01's slope
              [nm-1].
        """
    def soa(
        self,
        path: str | PathLike[str] | DataFrame | None = None,
        output: str | PathLike[str] | None = None,
        *,
        parameters: str | PathLike[str] | None = None,
        candidates: str | PathLike[str] | None = None,
        method: Literal["soa", "dust", "nir-ratio"] | None = "soa",
        pressure: float | None = 1013.25,
        ozone: float | None = 300.0,
        wind: float | None = 5.0,
        max_bright: float | None = 0.027,
        gains: dict[float, float] | str | None = None,
        stored_gains: bool | None = True,
        gains_date: str | date | None = None,
        case: int | None = 2,
        water_model: Literal["gsm01", "gordon1988"] | None = "gsm01",
        max_residual: float | None = 0.002,
        table_grid: Literal["full", "coarse"] | None = "full",
        sensor: str | Iterable[str] | None = None,
        prefix: str | None = None,
        solar_flux: str | PathLike[str] | None = None,
        sheet: str | float | Sequence[str | float] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        missing: str | float | Sequence[str | float] | None = None,
        map: str | PathLike[str] | None = None,
        flags: str | Sequence[str] | None = ("LAND", "NAVFAIL", "INVALID"),
        quantity: str | Iterable[str] | None = None,
        wavelength: float | Iterable[float] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        site: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        cast: str | int | Iterable[str | int] | None = None,
        instrument: str | Iterable[str] | None = None,
        run: int | Iterable[int] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        bbox: Sequence[float] | str | None = None,
        as_of: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> DataFrame:
        """Correct the atmosphere of a table, a DataFrame, a scene or the stored match-ups.

        For a table or a DataFrame, return it with the results added. Otherwise return one row of counts.

        Parameters
        ----------
        path
            The pixels. Without them, the store's match-ups.
        output
            Where to write the results: CSV or JSON for a table, netCDF for a scene.
        parameters
            A tuned gsm01 set in the store, or a JSON or TOML file.
        candidates
            The candidate aerosols of method='dust'.
        method
            Method of atmospheric correction. Default: 'soa'.
        pressure
            Surface air pressure, used where the input has none [hPa]. Default: 1013.25.
        ozone
            Ozone column, used where the input has none [Dobson units]. Default: 300.0.
        wind
            Wind speed for the glint flag, used where the input has none [m s-1]. Default: 5.0.
        max_bright
            Largest rhorc near 865 nm to accept. A pixel above it is flagged BRIGHT. Default: 0.027.
        gains
            Vicarious gains by band. rhot is multiplied by them.
        stored_gains
            If gains= is not given, apply the stored gains for the sensor and date. Default: True.
        gains_date
            Use the stored gains that apply on this date, as for a table, which has no date.
        case
            Water type. Case 2 iterates to find the water's near-infrared reflectance; Case 1 assumes that
              it is zero. Default: 2.
        water_model
            Model of the water's reflectance. Default: 'gsm01'.
        max_residual
            Largest RMS residual of reflectance in the visible bands. A fit above it is flagged POOR_FIT.
              Default: 0.002.
        table_grid
            Resolution of the look-up tables. Coarse tables are faster to build and less accurate. Default:
              'full'.
        sensor
            The satellite sensor whose bands these are. For match-ups, a filter.
        prefix
            For a table: Use only the bands whose headings start with this prefix.
        solar_flux
            For a table: For MERIS radiances: each band's centre and solar flux on the day.
        sheet
            For a table: Read only this sheet of a workbook.
        decimal
            For a table: The decimal mark, if a number like 1,234 is ambiguous.
        encoding
            For a table: The code page of text that is not Unicode, such as cp1250.
        missing
            For a table: A number or word that marks a missing value.
        map
            For a scene: Where to draw the map. Without it, beside the output.
        flags
            For a scene: Mask the pixels that have any of these flags. Default: ('LAND', 'NAVFAIL',
              'INVALID').
        quantity
            For the store: Only this quantity, such as rrs or chl.
        wavelength
            For the store: Only wavelengths that round to this one [nm].
        cruise
            For the store: Only this cruise. Letter case does not matter.
        station
            For the store: Only stations of this name.
        site
            For the store: Only this site: a place with repeated visits, such as AAOT.
        source
            For the store: Only this file, or this data source, such as moby.
        cast
            For the store: Only this cast, by its id or name.
        instrument
            For the store: Only this field radiometer, such as SAM_8595.
        run
            For the store: Only what this run made, even if it is superseded.
        year
            For the store: Only this year.
        start
            For the store: From this ISO 8601 date or time [UTC].
        end
            For the store: Up to and including this date or time [UTC].
        bbox
            For the store: Only this area: west, south, east, north [degrees]. It may cross the date line.
        as_of
            For the store: Use the store as it was after this run.
        workers
            The number of local processes. Without it, one for each core is used if that saves time.
        scheduler
            Run on the Dask cluster at this address instead.
        """
    def correct(
        self,
        method: str,
        path: str | PathLike[str] | DataFrame,
        *,
        nu: float | None = 3.2,
        ozone: float | None = 300.0,
        solz: float | None = None,
        sun_bearing: float | None = 0.0,
        nadir_pixel: float | None = None,
        height: float | None = None,
        albedo: float | Literal["fresnel"] | None = 0.01,
        aerosol: Literal["scene", "pixel"] | None = "scene",
        polarisation: bool | None = True,
        chl_a: float | None = 801.0,
        chl_b: float | None = -20.8,
        output: str | PathLike[str] | None = None,
        sheet: str | float | Sequence[str | float] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        missing: str | float | Sequence[str | float] | None = None,
        prefix: str | None = None,
        map: str | PathLike[str] | None = None,
        calcite_backscattering: float | None = 1.628,
        tolerance: float | None = 0.05,
        nasa_oddities: bool | None = False,
        pressure: float | None = 1013.25,
        wind: float | None = 5.0,
        max_bright: float | None = 0.027,
        gains: dict[float, float] | str | None = None,
        stored_gains: bool | None = True,
        gains_date: str | date | None = None,
        sensor: str | Iterable[str] | None = None,
        flags: str | Sequence[str] | None = ("LAND", "NAVFAIL", "INVALID"),
        tau865: float | None = None,
        sky_loss: float | None = 0.0,
        path_loss: float | None = 0.0,
        shadow_fill: float | None = 0.0,
    ) -> DataFrame:
        """Correct the atmosphere by a method other than ``soa``.

        For a table or a DataFrame, return it with the results added. For a scene, return one row of counts.

        Parameters
        ----------
        method
            'kim': Compute chlorophyll from the U-2 scanner's volts or radiances, by Kim's near-infrared
              ratio.
            'calcite': Compute calcite from the red and near-infrared bands, by the three-band algorithm.
            'cloud-shadow': Compute Rrs and the sensor's gain from a shaded patch and a sunlit patch beside
              it.
        path
            (kim) The scanner's volts or radiances.
            (calcite) A table or a scene of rhot or rhorc.
            (cloud-shadow) A row for each pair of patches.
        nu
            (not calcite) Junge parameter of the aerosol's size distribution. Kim used 3.2 and 3.5. Default:
              3.2.
        ozone
            (not calcite) Ozone column [Dobson units]. Default: 300.0.
            (calcite) Ozone column, used where the input has none [Dobson units]. Default: 300.0.
        solz
            (kim) Solar zenith angle, used where the table has none [degrees].
        sun_bearing
            (kim) Azimuth of the sun, clockwise from the aircraft's heading [degrees]. Default: 0.0.
        nadir_pixel
            (kim) Number of the pixel at nadir, used if the table has no column scan_angle.
        height
            (kim) Height of the scanner above the sea [km]. Default: 19.8.
            (cloud-shadow) Height of the sensor above the sea, if it is not in orbit [km].
        albedo
            (kim) Albedo of a Lambertian sea surface, or fresnel for a flat surface that reflects like a
              mirror. Default: 0.01.
        aerosol
            (kim) Use one aerosol optical thickness for the whole scene, as Kim did, or one for each pixel.
              Default: 'scene'.
        polarisation
            (kim) Correct for polarisation by the air, and for the scanner's sensitivity to it. Default:
              True.
        chl_a
            (kim) Factor a in chl = a exp(b R), where R is Kim's index [mg m-3]. Default: 801.0.
        chl_b
            (kim) Coefficient b in chl = a exp(b R). Default: -20.8.
        output
            (not calcite) Write the results to this CSV or JSON file.
            (calcite) Where to write the results: CSV or JSON for a table, netCDF for a scene.
        sheet
            For a table: Read only this sheet of a workbook.
        decimal
            For a table: The decimal mark, if a number like 1,234 is ambiguous.
        encoding
            For a table: The code page of text that is not Unicode, such as cp1250.
        missing
            For a table: A number or word that marks a missing value.
        prefix
            (not cloud-shadow) For a table: Use only the bands whose headings start with this prefix.
        map
            (kim) Draw the flight line's map in this file.
            (calcite) For a scene: Where to draw the map. Without it, beside the output.
        calcite_backscattering
            (calcite) Specific backscattering of calcite at 546 nm [m2 mol-1]. Default: 1.628.
        tolerance
            (calcite) Stop iterating when calcite backscattering changes by this fraction or less. Default:
              0.05.
        nasa_oddities
            (calcite) Reproduce two features of NASA's code: the aerosol slope is divided by the wrong
              wavelength interval, and the backscattering of water is subtracted twice. Default: False.
        pressure
            (calcite) Surface air pressure, used where the input has none [hPa]. Default: 1013.25.
        wind
            (calcite) Wind speed for the glint flag, used where the input has none [m s-1]. Default: 5.0.
        max_bright
            (calcite) Largest rhorc near 865 nm to accept. A pixel above it is flagged BRIGHT. Default:
              0.027.
        gains
            (calcite) Vicarious gains by band. rhot is multiplied by them.
        stored_gains
            (calcite) If gains= is not given, apply the stored gains for the sensor and date. Default: True.
        gains_date
            (calcite) Use the stored gains that apply on this date, as for a table, which has no date.
        sensor
            (calcite) The satellite sensor whose bands these are. For match-ups, a filter.
        flags
            (calcite) For a scene: Mask the pixels that have any of these flags. Default: ('LAND',
              'NAVFAIL', 'INVALID').
        tau865
            (cloud-shadow) Aerosol optical thickness at 865 nm, used where the table has none. Without it,
              the thickness is estimated from the near infrared.
        sky_loss
            (cloud-shadow) Fraction of the skylight that does not reach the shaded patch. Default: 0.0.
        path_loss
            (cloud-shadow) Fraction by which the path radiance is lower over the shaded patch. Default: 0.0.
        shadow_fill
            (cloud-shadow) Fraction of the water-leaving light scattered into view that comes from inside
              the patch. Default: 0.0.
        """
    def shade(
        self,
        geometry: str | PathLike[str],
        *,
        radius: float | None = None,
        offset: float | None = None,
        spar_diameter: float | None = None,
        boom_length: float | None = None,
        boom_width: float | None = None,
        overhang: float | None = None,
        field_of_view: float | None = None,
        chl: float | Iterable[float] | str | None = None,
        backscatter_fraction: float | Iterable[float] | str | None = None,
        wavelength: float | Iterable[float] | str | None = None,
        depth: float | Iterable[float] | str | None = None,
        solz: float | Iterable[float] | str | None = None,
        azimuth: float | Iterable[float] | str | None = None,
        backscatter_exponent: float | None = 0.0,
        wind: float | None = 0.0,
        sky: Literal["clear", "black", "overcast"] | float | None = "clear",
        accuracy: float | None = 0.001,
        packets: int | None = None,
        seed: int | None = 0,
        a: float | Iterable[float] | None = None,
        b: float | Iterable[float] | None = None,
        bb: float | Iterable[float] | None = None,
        iops: str | PathLike[str] | None = None,
    ) -> DataFrame:
        """Return the self-shading factors of an instrument, by adjoint Monte Carlo.

        Parameters
        ----------
        geometry
            The instrument: a preset (disc, moby-tube or moby) or a TOML file.
        radius
            For disc: its radius. If not given, 0.035 [m].
        offset
            For disc: distance from the sensor to its centre, towards azimuth 0. If not given, 0 [m].
        spar_diameter
            For moby: diameter of the spar. If not given, 0.3 is assumed [m].
        boom_length
            For moby: distance from the sensor to the spar. If not given, 3 [m].
        boom_width
            For moby: width of the boom. If not given, 0.05 [m].
        overhang
            For moby: length of the boom beyond the sensor. If not given, 0.03 is assumed [m].
        field_of_view
            For a preset: full angle of the field of view in water. If not given, 5 is assumed [degrees].
        chl
            Chl index, which sets the absorption and scattering of the MH1 model water [mg m-3].
        backscatter_fraction
            Backscattering fraction of the particles, bb / b, at 550 nm.
        wavelength
            Wavelength of the light [nm].
        depth
            Depth of the sensor [m].
        solz
            Solar zenith angle in air [degrees].
        azimuth
            Azimuth of the sun relative to the instrument. At 0 the sun is behind MOBY's spar [degrees].
        backscatter_exponent
            The backscattering fraction varies as wavelength to this power. Default: 0.0.
        wind
            Wind speed; 0 gives a flat surface [m s-1]. Default: 0.0.
        sky
            The kind of sky, or the fraction of the irradiance that comes from a uniform sky. Default:
              'clear'.
        accuracy
            Standard error of the shading factors to aim for. Default: 0.001.
        packets
            Number of photon packets to trace in each run, instead of accuracy=.
        seed
            Seed of the random numbers. The same seed gives the same factors. Default: 0.
        a
            Total absorption at each wavelength [m-1].
        b
            Total scattering at each wavelength; needed with a= [m-1].
        bb
            Total backscattering at each wavelength; needed with a= [m-1].
        iops
            Table with the columns wavelength, a, b, bb and optionally depth, instead of a=, b= and bb=.
        """
    def shade_table(
        self,
        geometry: str | PathLike[str],
        output: str | PathLike[str],
        *,
        instrument: str | None = None,
        force: bool | None = False,
        radius: float | None = None,
        offset: float | None = None,
        spar_diameter: float | None = None,
        boom_length: float | None = None,
        boom_width: float | None = None,
        overhang: float | None = None,
        field_of_view: float | None = None,
        chl: float | Iterable[float] | str | None = None,
        backscatter_fraction: float | Iterable[float] | str | None = None,
        wavelength: float | Iterable[float] | str | None = None,
        depth: float | Iterable[float] | str | None = None,
        solz: float | Iterable[float] | str | None = None,
        azimuth: float | Iterable[float] | str | None = None,
        backscatter_exponent: float | None = 0.0,
        wind: float | None = 0.0,
        sky: Literal["clear", "black", "overcast"] | float | None = "clear",
        accuracy: float | None = 0.001,
        packets: int | None = None,
        seed: int | None = 0,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        """Write an instrument's shading table as netCDF, or resume an interrupted one.

        Parameters
        ----------
        geometry
            The instrument: a preset (disc, moby-tube or moby) or a TOML file.
        output
            The table to write.
        instrument
            The Lu sensor that the table is for. Without it, the geometry's name.
        force
            Replace the file, or an unfinished run that had other settings. Default: False.
        radius
            For disc: its radius. If not given, 0.035 [m].
        offset
            For disc: distance from the sensor to its centre, towards azimuth 0. If not given, 0 [m].
        spar_diameter
            For moby: diameter of the spar. If not given, 0.3 is assumed [m].
        boom_length
            For moby: distance from the sensor to the spar. If not given, 3 [m].
        boom_width
            For moby: width of the boom. If not given, 0.05 [m].
        overhang
            For moby: length of the boom beyond the sensor. If not given, 0.03 is assumed [m].
        field_of_view
            For a preset: full angle of the field of view in water. If not given, 5 is assumed [degrees].
        chl
            Chl index, which sets the absorption and scattering of the MH1 model water [mg m-3].
        backscatter_fraction
            Backscattering fraction of the particles, bb / b, at 550 nm.
        wavelength
            Wavelength of the light [nm].
        depth
            Depth of the sensor [m].
        solz
            Solar zenith angle in air [degrees].
        azimuth
            Azimuth of the sun relative to the instrument. At 0 the sun is behind MOBY's spar [degrees].
        backscatter_exponent
            The backscattering fraction varies as wavelength to this power. Default: 0.0.
        wind
            Wind speed; 0 gives a flat surface [m s-1]. Default: 0.0.
        sky
            The kind of sky, or the fraction of the irradiance that comes from a uniform sky. Default:
              'clear'.
        accuracy
            Standard error of the shading factors to aim for. Default: 0.001.
        packets
            Number of photon packets to trace in each run, instead of accuracy=.
        seed
            Seed of the random numbers. The same seed gives the same factors. Default: 0.
        workers
            The number of local processes. Without it, one for each core is used if that saves time.
        scheduler
            Run on the Dask cluster at this address instead.
        """
    def calibrate(
        self,
        kind: str,
        *arguments: str | PathLike[str] | Iterable[str | PathLike[str]],
        lamp_distance: float | None = None,
        collector: Literal["irradiance", "radiance"] | None = "irradiance",
        water: Literal["fresh", "salt"] | None = None,
        salinity: float | None = None,
        temperature: float | None = 20.0,
        refractive_index: float | dict[float, float] | str | None = None,
        window_index: float | dict[float, float] | str | None = None,
        convert_to: Literal["fresh", "salt"] | None = None,
        depth_uncertainty: float | None = 0.0,
        class_factor: float | dict[float, float] | str | None = None,
        flat_window: bool | None = False,
        wavelength: float | Iterable[float] | None = None,
        record: bool | None = False,
        instrument: str | Iterable[str] | None = None,
        date: str | date | None = None,
        note: str | None = "",
        output: str | PathLike[str] | None = None,
        title: str | None = None,
        figures: str | PathLike[str] | None = None,
        figure_format: Literal["pdf", "png", "svg"] | None = "pdf",
        sheet: str | float | Sequence[str | float] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        missing: str | float | Sequence[str | float] | None = None,
        standard: Literal["lamp", "plaque", "sphere", "sky"] | None = None,
        distance: float | str | Iterable[str] | None = None,
        certificate_distance: float | None = 0.5,
        filament_offset: float | None = 0.0,
        distance_uncertainty: float | None = 0.0,
        reflectance: float | None = None,
        source_uncertainty: float | None = None,
        integration_time: float | None = None,
        solz: float | None = None,
        aot: float | None = None,
        aot_uncertainty: float | None = 0.01,
        junge: float | None = 3.0,
        albedo: float | None = 0.1,
        pressure: float | None = 1013.25,
        ozone: float | None = 300.0,
        against: Literal["first", "previous"] | None = "first",
        limit: float | None = 1.0,
        calibration_uncertainty: float | None = 2.0,
        angle: float | Iterable[float] | None = None,
        atmosphere: Literal["auto", "granule", "implied", "tables"] | None = "auto",
        min_clear: float | None = 1.0,
        max_chl: float | None = 0.2,
        max_aot: float | None = 0.15,
        max_sensor_zenith: float | None = 56.0,
        max_solar_zenith: float | None = 70.0,
        min_samples: int | None = 5,
        nir_gain: float | None = None,
        nu: float | None = 2.5,
        mr: float | None = 1.333,
        mi: float | None = 0.0,
        table_grid: Literal["full", "coarse"] | None = "full",
        sensor: str | Iterable[str] | None = None,
        site: str | Iterable[str] | None = None,
        cruise: str | Iterable[str] | None = None,
        station: str | Iterable[str] | None = None,
        source: str | Iterable[str] | None = None,
        year: int | Iterable[int] | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        bbox: Sequence[float] | str | None = None,
        name: str | None = None,
        folds: int | None = 10,
        seed: int | None = 0,
        bands: Sequence[float] | str | None = None,
        degree: int | None = None,
        quantity: str | Iterable[str] | None = None,
        method: str | Iterable[str] | None = None,
        cast: str | int | Iterable[str | int] | None = None,
        run: int | Iterable[int] | None = None,
        as_of: int | None = None,
        factor: float | dict[float, float] | str | None = None,
        scale: float | None = None,
        uncertainty: float | None = None,
        max_radius: float | None = None,
        table: str | PathLike[str] | None = None,
        radiance: str | PathLike[str] | None = None,
        force: bool | None = False,
        position: Sequence[float] | str | None = None,
        limits: Sequence[float] | str | None = (0.85, 1.15),
        red_limit: float | None = 0.8,
        solz_step: float | None = 5.0,
        rows: Literal["brdf", "quality", "images"] | None = "brdf",
    ) -> DataFrame:
        """Compute a calibration, and return its rows.

        ``set-immersion`` returns the id of the new ``calibration``. ``algorithm`` returns the scores, with
        the tuned set in ``.attrs["parameters"]``.

        Parameters
        ----------
        kind
            'immersion': Compute the immersion factor from tank runs, or from theory for a flat window.
            'absolute': Compute coefficients and linearity from a lamp, a plaque or a sphere, or check
              against the sky.
            'stability': Compute the drift of each channel across calibrations and portable-source checks.
            'cosine': Compute a collector's direct and diffuse cosine error from FidRadDB ANGULAR files.
            'platform': Find the distance at which a tower or ship no longer disturbs above-water casts.
            'vicarious': Derive a satellite sensor's gains from the store's clear-water match-ups.
            'algorithm': Fit a chlorophyll algorithm to your own stations, cross-validated by cruise.
            'set-immersion': Record a radiometer's own immersion factor, which is then used in place of the
              maker's.
            'camera-mapping': Fit the angle from the camera's axis against the radius in the image.
            'camera-rolloff': Fit the loss of response away from the camera's axis.
            'camera-reduce': Calibrate and screen images, and reduce them to L(view) / L(nadir).
        *arguments
            The laboratory's files. ``set-immersion`` takes an instrument instead, ``algorithm`` takes an
            algorithm, and ``camera-reduce`` takes the list of images and the camera's TOML file.
        lamp_distance
            (immersion) Distance from the lamp's filament to the collector [m].
        collector
            (immersion) What the sensor measures. A radiance sensor must look up at a uniform source.
              Default: 'irradiance'.
        water
            (immersion) The water in the tank. If not given, fresh, or salt with flat_window=True.
        salinity
            (immersion) Salinity of the water, instead of water= [PSU].
        temperature
            (immersion) Temperature of the water [degrees C]. Default: 20.0.
        refractive_index
            (immersion) Refractive index of the water, instead of the one computed from salinity and
              temperature.
        window_index
            (immersion) Refractive index of a radiance sensor's window. If not given, that of fused silica.
        convert_to
            (immersion) For a radiance sensor: convert the immersion factor to this kind of water.
        depth_uncertainty
            (immersion) Standard uncertainty of the zero of the depth scale, to add to that of the factor
              [m]. Default: 0.0.
        class_factor
            (immersion) The manufacturer's immersion factor, for comparison. If not given, the one stored
              for instrument=.
        flat_window
            (immersion) Compute the theoretical factor of a radiance sensor's flat window. No file is
              needed. Default: False.
        wavelength
            (immersion) Wavelengths at which flat_window=True computes the factor [nm]. Default: (412.0,
              443.0, 490.0, 510.0, 555.0, 665.0, 683.0).
            (cosine) Only the channel nearest to this wavelength [nm].
            (algorithm) Only wavelengths that round to this one [nm].
        record
            (immersion, absolute, vicarious, camera-reduce) Keep the result and its input in the store.
              Default: False.
            (stability, cosine) Keep the files in the store. Default: False.
        instrument
            (immersion, absolute, camera-reduce) The instrument, as db.query('instruments') names it.
            (stability, cosine) Only this radiometer, such as SAM_8329.
            (algorithm) Only this field radiometer, such as SAM_8595.
        date
            (immersion, absolute, vicarious, camera-reduce) The date from which the result applies.
            (set-immersion) The date from which it applies. Without it, it applies to all casts.
        note
            (immersion, absolute, vicarious, set-immersion) Who measured it, and how.
        output
            (not algorithm, set-immersion) Write the page to this file.
        title
            (not algorithm, set-immersion) The title of the page.
        figures
            (not algorithm, set-immersion) Save each figure in this folder.
        figure_format
            (not algorithm, set-immersion) The format of the saved figures. Default: 'pdf'.
        sheet
            (not vicarious, algorithm, set-immersion) Read only this sheet of a workbook.
        decimal
            (not vicarious, algorithm, set-immersion) The decimal mark, if a number like 1,234 is ambiguous.
        encoding
            (not vicarious, algorithm, set-immersion) The code page of text that is not Unicode, such as
              cp1250.
        missing
            (not vicarious, algorithm, set-immersion) A number or word that marks a missing value.
        standard
            (absolute) The source that the sensor viewed. If not given, it is inferred from the file's
              columns.
        distance
            (absolute) Distance from the lamp to the collector or plaque, if no column gives it [m].
            (platform) Instead of a table: a stored cast and its distance from the platform [m].
        certificate_distance
            (absolute) Distance at which the lamp's irradiance is certified [m]. Default: 0.5.
        filament_offset
            (absolute) Distance of the filament behind the plane from which distances are measured [m].
              Default: 0.0.
        distance_uncertainty
            (absolute) Standard uncertainty of the distance [m]. Default: 0.0.
        reflectance
            (absolute) Reflectance factor of the plaque, if no column gives it.
        source_uncertainty
            (absolute) Standard uncertainty of the lamp and plaque, or of the sphere. If not given, 2 is
              assumed [percent].
            (stability) The uncertainty of a portable source, after correction by its monitor [percent].
              Default: 0.3.
        integration_time
            (absolute) Integration time of the readings, if no column gives it [s].
        solz
            (absolute) Solar zenith angle during the sky measurement [degrees].
        aot
            (absolute) Aerosol optical thickness at 550 nm. If not given, it is fitted.
        aot_uncertainty
            (absolute) Standard uncertainty of the aerosol optical thickness. Default: 0.01.
        junge
            (absolute) Junge exponent of the aerosol's size distribution. Default: 3.0.
        albedo
            (absolute) Albedo of the surrounding ground. Default: 0.1.
        pressure
            (absolute) Air pressure at the sensor [hPa]. Default: 1013.25.
            (vicarious) Surface air pressure to assume where the input has none [hPa]. Default: 1013.25.
        ozone
            (absolute) Total column of ozone [DU]. Default: 300.0.
            (vicarious) Total column of ozone to assume where the input has none [DU]. Default: 300.0.
        against
            (stability) The date that each date is compared with. Default: 'first'.
        limit
            (stability) Flag a change that is larger than this [percent]. Default: 1.0.
            (platform) The largest perturbation to accept [percent]. Default: 1.0.
        calibration_uncertainty
            (stability) The uncertainty of a calibration that states none [percent]. Default: 2.0.
        angle
            (cosine) Only this zenith angle [degrees].
        atmosphere
            (vicarious) Source of the atmospheric terms. granule: the file's own. tables: ocval's aerosol
              tables. implied: inferred from the provider's Rrs. auto: the first of these that is possible.
              Default: 'auto'.
        min_clear
            (vicarious) Smallest fraction of the pixel box that must be unflagged (UNVERIFIED). Default:
              1.0.
        max_chl
            (vicarious) Largest chlorophyll concentration to accept (UNVERIFIED) [mg m-3]. Default: 0.2.
        max_aot
            (vicarious) Largest aerosol optical thickness near 865 nm to accept (UNVERIFIED). Default: 0.15.
        max_sensor_zenith
            (vicarious) Largest sensor zenith angle to accept (UNVERIFIED) [degrees]. Default: 56.0.
        max_solar_zenith
            (vicarious) Largest solar zenith angle to accept (UNVERIFIED) [degrees]. Default: 70.0.
        min_samples
            (vicarious) Smallest number of match-ups from which a band's gain is derived. Default: 5.
        nir_gain
            (vicarious) With atmosphere='tables': fix the gain of the shorter near-infrared band at this
              value.
        nu
            (vicarious) With atmosphere='tables': Junge exponent of the aerosol assumed for the
              near-infrared gain. Default: 2.5.
        mr
            (vicarious) With atmosphere='tables': real part of the aerosol's assumed refractive index.
              Default: 1.333.
        mi
            (vicarious) With atmosphere='tables': imaginary part of the aerosol's assumed refractive index.
              Default: 0.0.
        table_grid
            (vicarious) With atmosphere='tables': grid of the aerosol tables. A coarse grid is faster to
              build. Default: 'full'.
        sensor
            (vicarious, algorithm) Only this satellite sensor, such as MODIS or MODIS-Aqua.
        site
            (vicarious, algorithm) Only this site: a place with repeated visits, such as AAOT.
            (camera-reduce) Name of the site, which becomes the name of the table. Default: 'unnamed'.
        cruise
            (vicarious, algorithm) Only this cruise. Letter case does not matter.
        station
            (vicarious, algorithm) Only stations of this name.
        source
            (vicarious, algorithm) Only this file, or this data source, such as moby.
        year
            (vicarious, algorithm) Only this year.
        start
            (vicarious, algorithm) From this ISO 8601 date or time [UTC].
        end
            (vicarious, algorithm) Up to and including this date or time [UTC].
        bbox
            (vicarious, algorithm) Only this area: west, south, east, north [degrees]. It may cross the date
              line.
        name
            (algorithm) The name of the tuned set.
        folds
            (algorithm) Number of cross-validation folds. A fold holds whole cruises, if there are three or
              more. Default: 10.
        seed
            (algorithm) Seed of the random assignment of cruises to folds. Default: 0.
        bands
            (algorithm) Bands to use for ocx, kim and regression. In a ratio, the longest is the green band
              [nm].
        degree
            (algorithm) Degree of the regression. Without it, the degree is 2 if there are 50 match-ups for
              each term, and otherwise 1.
        quantity
            (algorithm) Only this quantity, such as rrs or chl.
        method
            (algorithm) Only this in-situ method, such as hplc.
        cast
            (algorithm) Only this cast, by its id or name.
        run
            (algorithm) Only what this run made, even if it is superseded.
        as_of
            (algorithm) Use the store as it was after this run.
        factor
            (set-immersion) The immersion factor, or factors by wavelength to interpolate, such as
              412:1.75,555:1.72.
        scale
            (set-immersion) Instead of factor=: multiply the present factor by this.
        uncertainty
            (set-immersion) Its standard uncertainty [percent].
        max_radius
            (camera-mapping, camera-rolloff) Leave out readings that are farther than this from the optical
              axis [pixels].
        table
            (camera-reduce) Write the site's table, for db.load().
        radiance
            (camera-reduce) Write each calibrated image in this folder.
        force
            (camera-reduce) Replace the table and the calibrated images if they exist. Default: False.
        position
            (camera-reduce) Latitude and longitude of the camera, needed if the list gives times but no sun
              angles [degrees].
        limits
            (camera-reduce) Range to accept for an image's central average divided by the fitted clear-sky
              value. Default: (0.85, 1.15).
        red_limit
            (camera-reduce) Lower limit of that ratio at 600 nm and longer wavelengths. Default: 0.8.
        solz_step
            (camera-reduce) Width of the bins of solar zenith angle [degrees]. Default: 5.0.
        rows
            (camera-reduce) What to print: the BRDF table, the counts of images that pass and fail, or a row
              for each image. Default: 'brdf'.
        """
    def copy(self, target: str | PathLike[str]) -> DataFrame:
        """Copy the whole store to an empty one. Return the number of ``rows`` of each ``table``.

        Parameters
        ----------
        target
            A new SQLite file, or the URL of an empty database.
        """
    def backup(self, file: str | PathLike[str] | None = None, *, force: bool | None = False) -> Path:
        """Write the store to an SQLite file, and return its path. Others can write at the same time.

        Parameters
        ----------
        file
            The backup. Without it, NAME.backup_REVISION_TIME.
        force
            Replace the file if it exists. Default: False.
        """
    def verify(self, *, quick: bool | None = False) -> DataFrame:
        """Return ``check, subject, message`` for each fault of the store. A sound store gives no rows.

        Parameters
        ----------
        quick
            Do not hash or unpack anything. Check granules by their size only. Default: False.
        """
