site_name: relmilp
site_description: Redundancy allocation and spares optimisation, proved optimal
strict: true
hooks: [docs/tools/site_hooks.py]
exclude_docs: tools/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  # That script would come from the network.
  highlightjs: false
plugins: [search]
nav:
  - index.md
  - Tutorials:
      - tutorials/mission.md
      - tutorials/stores.md
      - tutorials/fault-tree.md
      - tutorials/modellers.md
      - tutorials/app.md
  - Guides:
      - guides/planning.md
      - guides/repair.md
      - guides/stores.md
      - guides/sites.md
      - guides/money.md
      - guides/wear-out.md
      - guides/networks.md
      - guides/fault-trees.md
      - guides/decisions.md
      - guides/modellers.md
  - Reference:
      - reference/problem-file.md
      - reference/parts-table.md
      - reference/stage-models.md
      - reference/command-line.md
      - reference/python.md
      - reference/results.md
      - reference/warnings.md
  - Explanation:
      - explanation/method.md
      - explanation/models.md
      - explanation/benchmarks.md
  - CHANGELOG.md
  - CONTRIBUTING.md
