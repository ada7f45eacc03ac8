project:
  type: website
  output-dir: _docs

format:
  html:
    toc: true
    code-overflow: wrap
    fontsize: 16px
    max-width: 860px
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
      - section: Guides
        contents:
          - guide/start.ipynb
          - guide/choosing.ipynb
          - guide/messy_data.ipynb
          - guide/inference.ipynb
          - guide/large_data.ipynb
          - guide/coming_from.ipynb
          - guide/notation.ipynb
      - section: Tools
        contents:
          - workflow/fit.ipynb
          - workflow/read_table.ipynb
          - workflow/command.ipynb
          - workflow/compare.ipynb
          - workflow/monitor.ipynb
          - workflow/widgets.ipynb
          - workflow/simulate.ipynb
          - designs.ipynb
      - section: Methods
        contents:
          - regression/least_squares.ipynb
          - scatter/mcd.ipynb
          - regression/mcd.ipynb
          - regression/lts.ipynb
          - regression/s.ipynb
          - regression/mm.ipynb
          - regression/gs.ipynb
          - scatter/gs.ipynb
          - scatter/ica.ipynb
          - regression/pena_yohai.ipynb
          - regression/influence.ipynb
          - regression/cbi.ipynb
          - regression/cmr.ipynb
      - section: Comparators
        contents:
          - regression/lms.ipynb
          - regression/hadi_simonoff.ipynb
          - regression/m.ipynb
          - regression/bi.ipynb
          - regression/one_step_gm.ipynb
          - regression/rewls.ipynb
          - scatter/mve.ipynb
          - scatter/ogk.ipynb
      - section: Inference
        contents:
          - guide/coverage.ipynb
          - inference/engine.ipynb
          - inference/smooth.ipynb
          - inference/pairs.ipynb
          - inference/reweighted.ipynb
          - inference/refits.ipynb
          - inference/intervals.ipynb
          - inference/quantile_breakdown.ipynb
          - inference/joint_test.ipynb
          - inference/cutoffs.ipynb
          - inference/studentized.ipynb
          - inference/easv.ipynb
      - section: Theory
        contents:
          - inference/theory.ipynb
          - inference/trimmed_theory.ipynb
          - inference/smooth_theory.ipynb
      - section: The papers' tables
        contents:
          - papers/mcd_regression.ipynb
          - papers/generalized_s.ipynb
          - papers/pena_yohai.ipynb
          - papers/cbi.ipynb
          - papers/cmr.ipynb
      - section: Reference
        contents:
          - api.ipynb
          - guide/reference.ipynb
          - regression/base.ipynb
          - regression/uncertainty.ipynb
          - inference/result.ipynb
          - inference/bootstrap.ipynb
          - regression/clustered.ipynb
          - scatter/base.ipynb
          - datasets.ipynb
          - workflow/methods.ipynb
          - workflow/study.ipynb
          - guide/performance.ipynb
      - section: Numerics
        contents:
          - guide/architecture.ipynb
          - core/jit.ipynb
          - core/threads.ipynb
          - core/progress.ipynb
          - core/parameters.ipynb
          - core/checks.ipynb
          - core/standardise.ipynb
          - core/table.ipynb
          - core/vectors.ipynb
          - core/kernels.ipynb
          - core/selection.ipynb
          - core/rows.ipynb
          - core/threshold.ipynb
          - core/starts.ipynb
          - core/levels.ipynb
          - core/criterion.ipynb
          - core/search.ipynb
          - core/ellipsoid.ipynb
          - core/minimise.ipynb
          - core/solution.ipynb
          - inference/frame.ipynb
      - section: Criteria
        contents:
          - core/trimming.ipynb
          - scatter/best_subset.ipynb
          - scatter/small_sample.ipynb
          - core/losses.ipynb
          - core/scales.ipynb
          - core/smooth.ipynb
          - core/m_estimate.ipynb
          - core/pairs.ipynb
          - core/pair_design.ipynb
          - core/differences.ipynb
          - core/volume.ipynb
      - section: Searches without chance
        contents:
          - core/influence.ipynb
          - core/influence_search.ipynb
          - regression/retest.ipynb
          - core/orthogonal.ipynb
          - core/shape_starts.ipynb
          - core/forward.ipynb
      - section: Inside the cluster methods
        contents:
          - core/clusters.ipynb
          - core/activation.ipynb
          - core/irls.ipynb
          - regression/cbi_clusters.ipynb
          - regression/cbi_fit.ipynb
          - regression/cmr_search.ipynb
          - regression/cmr_fit.ipynb
      - section: Formulas and files
        contents:
          - workflow/formula.ipynb
          - core/design.ipynb
          - workflow/decoding.ipynb
          - workflow/grids.ipynb
          - workflow/layout.ipynb
          - workflow/cells.ipynb
          - workflow/outputs.ipynb
      - section: Inside Dask fits
        contents:
          - core/blocks.ipynb
          - core/partitions.ipynb
          - regression/lazy.ipynb
      - section: Inside the tools
        contents:
          - workflow/attempts.ipynb
          - workflow/tuning.ipynb
          - workflow/trial.ipynb
          - workflow/checkpoint.ipynb
          - workflow/reruns.ipynb
          - workflow/scene.ipynb
          - workflow/controls.ipynb
          - workflow/explorer.ipynb
      - section: Reports
        contents:
          - regression/leverage.ipynb
          - report/diagnostics.ipynb
          - report/summary.ipynb
          - report/r_squared.ipynb
          - report/outlier_map.ipynb
          - report/standardised.ipynb
          - report/coefficient_plot.ipynb
          - report/comparison_plot.ipynb
          - report/trace_plot.ipynb
          - report/dashboard.ipynb
          - report/cluster_plots.ipynb
          - report/labels.ipynb
          - report/style.ipynb
