project:
  type: website
  output-dir: _docs

format:
  html:
    toc: true
    code-overflow: wrap
    fontsize: 16px
    grid:
      body-width: 860px
    css: styles.css

website:
  title: robustmvr
  search: true
  navbar:
    background: light
    search: true
  sidebar:
    style: floating
    contents:
      - text: Home
        href: index.ipynb
      - section: Methods
        contents:
          - regression/least_squares.ipynb
          - scatter/mcd.ipynb
          - regression/mcd.ipynb
      - section: Reference
        contents:
          - api.ipynb
          - regression/base.ipynb
          - datasets.ipynb
          - workflow/widgets.ipynb
          - guide/performance.ipynb
      - section: Numerics
        contents:
          - guide/architecture.ipynb
          - core/jit.ipynb
          - core/threads.ipynb
          - core/kernels.ipynb
          - core/rows.ipynb
          - core/trimming.ipynb
          - core/search.ipynb
          - core/ellipsoid.ipynb
          - core/checks.ipynb
          - core/table.ipynb
          - core/warnings.ipynb
          - scatter/best_subset.ipynb
          - scatter/small_sample.ipynb
      - section: Reports
        contents:
          - report/diagnostics.ipynb
          - report/summary.ipynb
          - report/outlier_map.ipynb
          - report/labels.ipynb
          - report/style.ipynb
