"""The criteria that reject a match-up, in plain words."""

CRITERIA = {
    "outside": "Outside the swath",
    "time": "Too long before or after the overpass",
    "valid_pixels": "Too few valid pixels",
    "solar_zenith": "Sun too low",
    "sensor_zenith": "View too oblique",
    "cv": "Pixel box too variable",
    "depth": "No surface sample",
    "no_pair": "Nothing to compare",
    "overpass": "Another overpass is closer in time",
    "version": "Another version of the granule is used",
    "shared_box": "Not independent of another sample",
    "duplicate": "Duplicate of another match-up",
    "repeat": "Counted from another file",
    "provider": "Rejected by the file's provider",
    "flagged": "In situ value flagged bad",
}
