# pip install ".[docs]" && mkdocs build --strict -f .ci/mkdocs.yml
site_name: kermack
docs_dir: ../docs
site_dir: ../build/site
hooks: [manual_pages.py]
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

nav:
  - Overview: index.md
  - tutorial.md
  - Models: [models.md, writing-models.md, groups.md, policies.md, sbml.md]
  - Runs: [running.md, sweeps.md, stochastic.md]
  - Analysis: [analysis.md, dynamics.md]
  - Data: [case-files.md, fitting.md]
  - Output: [plots.md, command.md]
  - Look-up: [reference.md, performance.md, errata.md, changelog.md, architecture.md]
