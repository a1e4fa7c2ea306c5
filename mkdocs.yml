# The manual as a site that opens from disk and loads nothing from the network: make docs
site_name: fishery-mse
site_description: Closed-loop management strategy evaluation for fisheries
use_directory_urls: false  # links must name files when there is no server
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  custom_dir: docs_site/theme
  highlightjs: false  # it would come from a CDN
  navigation_depth: 2

hooks:
  - docs_site/hooks.py

markdown_extensions:
  - toc:
      permalink: "#"
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - pymdownx.arithmatex:  # finds the maths, which the hook then converts
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]

nav:
  - Home: index.md
  - Getting started:
      - Installing: install.md
      - Tutorial: tutorial.md
      - Concepts and glossary: concepts.md
  - Describing a stock:
      - Your own stock: own-stock.md
      - Importing Stock Synthesis: stock-synthesis.md
      - Importing other assessments: assessments-at-age.md
      - Operating models: model.md
      - Tables and draws: files.md
      - Seasons, areas and growth groups: structure.md
      - State-space processes: state-space.md
      - Spatial stocks: spatial.md
      - Bayesian fits: fitting.md
      - State-space fits: state-space-fits.md
  - Running a study:
      - Scenarios: scenarios.md
      - Procedures: procedures.md
      - Metrics and objectives: metrics.md
      - Plug-ins: plugins.md
      - Tuning: tuning.md
      - Python: python.md
      - Cores and clusters: clusters.md
  - Using the results:
      - The report: report.md
      - Results: results.md
      - This year's advice: advice.md
  - Reference:
      - Equations: equations.md
      - The state-space likelihood: state-space-likelihood.md
      - Validation: validation.md
      - Performance: performance.md
      - Upgrading: upgrading.md
      - Architecture: architecture.md
