site_name: windatlas
site_description: Wind atlases from reanalysis, for wind resource assessment
site_dir: site
use_directory_urls: false  # so that the pages also open from a disk or a bucket

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme would fetch its fonts from another host
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
extra:
  generator: false
extra_css:
  - site.css

plugins:
  - search:
      separator: '[\s\-,:;=()\[\]"/]+'  # so that a search for MCP finds "(MCP)"

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks:
  - docs/repository_files.py
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/era5.md
      - guides/calibration.md
      - guides/site.md
      - guides/areas.md
      - guides/measurements.md
      - guides/variability.md
      - guides/stats.md
      - guides/viewer.md
      - guides/gis.md
      - guides/remote-xarray.md
      - guides/exports.md
      - guides/updating.md
      - guides/cluster-job.md
      - guides/deployment.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/python.md
      - reference/sources.md
      - reference/downloads.md
      - reference/tables.md
      - reference/calibration.md
      - reference/layers.md
      - reference/site-report.md
      - reference/areas.md
      - reference/measurements.md
      - reference/variability.md
      - reference/methods.md
      - reference/accuracy.md
      - reference/performance.md
      - reference/deployment.md
      - reference/format.md
  - glossary.md
  - releases.md
  - contributing.md
