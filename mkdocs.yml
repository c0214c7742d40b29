site_name: ocval
site_description: Calibration and validation for ocean-colour field data
site_dir: build/site
# Links name files, so the site can be read from a folder. Only its search needs a server (mkdocs serve).
use_directory_urls: false
exclude_docs: |
  scripts/
  *.py
hooks:
  - docs/scripts/reference.py
  - docs/scripts/tables.py

theme:
  name: material
  font: false # The default fonts come from the network.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
  palette:
    primary: blue grey

extra_css:
  - style.css

markdown_extensions:
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial/index.md
  - Tasks:
      - Field data:
          - tasks/curation.md
          - tasks/processing.md
          - tasks/changes.md
          - tasks/reports.md
          - tasks/export.md
      - Algorithms and corrections:
          - tasks/retrievals.md
          - tasks/tuning.md
          - tasks/inventory.md
          - tasks/shading.md
          - tasks/soa.md
      - Calibration:
          - tasks/laboratory.md
          - tasks/instrument-checks.md
          - tasks/camera.md
          - tasks/vicarious.md
      - The store:
          - tasks/maintenance.md
          - tasks/scale.md
  - Methods:
      - methods/conventions.md
      - Field measurements:
          - methods/in-water.md
          - methods/above-water.md
          - methods/normalisation.md
          - methods/pigments.md
      - Validation:
          - methods/matching.md
          - methods/statistics.md
      - Bio-optical algorithms:
          - methods/empirical.md
          - methods/semi-analytic.md
          - methods/shallow-calcite.md
      - Light in the water:
          - methods/shading.md
          - methods/light-field.md
      - The atmosphere:
          - methods/soa.md
          - methods/other-corrections.md
          - methods/radiative-transfer.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/listings.md
      - reference/quantities.md
      - reference/protocols.md
      - File formats:
          - reference/formats/index.md
          - reference/formats/tables.md
          - reference/formats/ctd.md
          - reference/formats/satlantic.md
          - reference/formats/trios.md
          - reference/formats/casts.md
          - reference/formats/satellite.md
          - reference/formats/reference-tables.md
      - reference/schema.md
      - reference/verification.md
      - reference/performance.md
      - references.md
  - Architecture: architecture.md
