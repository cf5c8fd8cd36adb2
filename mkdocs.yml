site_name: skp-or
theme: readthedocs
hooks: [docs/reference.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., models, plugins]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            heading_level: 3
            filters: ["!^_"]
            docstring_options: {warnings: false}
nav:
  - index.md
  - tutorial.md
  - Using it: [questions.md, python.md, fair.md, capacities.md, networks.md, own.md, pyomo.md, pulp.md, models.md, scip.md, cli.md, formats.md, parallel.md, compiling.md]
  - Methods: [algorithms.md, bounds.md, benchmarks.md]
  - Working on it: [architecture.md, extending.md]
  - glossary.md
  - bibliography.md
  - reference.md
not_in_nav: results/*
