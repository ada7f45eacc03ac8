project:
  type: website
  output-dir: _docs

format:
  html:
    toc: true
    # Quotation marks and dashes stay as typed: tables of parameters show Python's strings.
    from: markdown-smart
    html-math-method: katex
    code-overflow: scroll
    fontsize: 16px
    max-width: 860px
    css: styles.css

website:
  title: robustmvr
  page-navigation: true
  search:
    limit: 12
  navbar:
    background: light
    collapse: false
    search: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - section: Start here
        contents:
          - guide/start.ipynb
          - guide/choosing.ipynb
          - guide/coming_from.ipynb
          - guide/notation.ipynb
      - section: "1 Foundations"
        contents:
          - foundations/outliers.ipynb
          - foundations/distances.ipynb
          - foundations/robustness.ipynb
          - foundations/losses.ipynb
          - foundations/scales.ipynb
          - foundations/c_step.ipynb
          - foundations/irls.ipynb
          - foundations/starts.ipynb
          - foundations/search.ipynb
      - section: "2 LTS, S and MM"
        contents:
          - regression/least_squares.ipynb
          - regression/lts.ipynb
          - regression/s.ipynb
          - foundations/s_estimate.ipynb
          - regression/mm.ipynb
          - foundations/readmission.ipynb
          - guide/small_tables.ipynb
      - section: "3 MCD regression"
        contents:
          - scatter/mcd.ipynb
          - scatter/small_sample.ipynb
          - regression/mcd.ipynb
          - foundations/factors.ipynb
          - regression/mcd_factors.ipynb
          - papers/mcd_regression.ipynb
      - section: "4 Generalized S"
        contents:
          - regression/gs.ipynb
          - scatter/gs.ipynb
          - scatter/pairs.ipynb
          - inference/fast_bootstrap.ipynb
          - inference/smooth_equations.ipynb
          - scatter/ica.ipynb
          - papers/generalized_s.ipynb
      - section: "5 Peña-Yohai"
        contents:
          - foundations/sensitivity.ipynb
          - regression/pena_yohai.ipynb
          - regression/influence.ipynb
          - papers/pena_yohai.ipynb
      - section: "6 CBI regression"
        contents:
          - foundations/clusters.ipynb
          - regression/clustered.ipynb
          - scatter/mve.ipynb
          - regression/cbi.ipynb
          - papers/cbi.ipynb
      - section: "7 CMR regression"
        contents:
          - scatter/ogk.ipynb
          - foundations/forward.ipynb
          - regression/cmr.ipynb
          - papers/cmr.ipynb
      - section: "8 More methods"
        contents:
          - section: Guarding against clusters
            contents:
              - regression/guarded.ipynb
              - foundations/separation.ipynb
              - inference/group_test.ipynb
              - regression/groups.ipynb
              - guide/clusters.ipynb
          - section: More predictors than rows
            contents:
              - guide/spectra.ipynb
              - latent/robpca.ipynb
              - latent/pcr.ipynb
              - latent/pls.ipynb
              - latent/cross_validation.ipynb
              - latent/trusted_rows.ipynb
              - guide/spectra_study.ipynb
              - latent/calibration.ipynb
              - latent/new_rows.ipynb
              - latent/base.ipynb
              - latent/reports.ipynb
              - latent/component_plots.ipynb
          - section: For one response
            contents:
              - regression/m.ipynb
              - regression/bi.ipynb
              - regression/one_step_gm.ipynb
              - regression/lms.ipynb
              - regression/rewls.ipynb
              - regression/hadi_simonoff.ipynb
      - section: "9 Inference"
        contents:
          - guide/inference.ipynb
          - regression/uncertainty.ipynb
          - section: Standard errors
            contents:
              - inference/frame.ipynb
              - inference/weighted_equations.ipynb
              - inference/result.ipynb
              - inference/errors.ipynb
              - inference/refit.ipynb
              - inference/large_sample.ipynb
              - inference/clustered_errors.ipynb
          - section: Bootstrap and tests
            contents:
              - inference/bootstrap.ipynb
              - inference/cluster_bootstrap.ipynb
              - inference/joint_test.ipynb
          - section: Error rates
            contents:
              - foundations/cutoffs.ipynb
              - inference/calibration.ipynb
              - scatter/false_flags.ipynb
              - guide/coverage.ipynb
          - section: Theory
            contents:
              - inference/theory.ipynb
              - inference/trimmed_theory.ipynb
              - inference/smooth_theory.ipynb
      - section: Guides
        contents:
          - section: Your data
            contents:
              - workflow/fit.ipynb
              - files/read_table.ipynb
              - guide/messy_data.ipynb
              - guide/large_data.ipynb
              - workflow/command.ipynb
          - section: Analysing a fit
            contents:
              - guide/analysis.ipynb
              - regression/weights.ipynb
              - analysis/anova.ipynb
              - analysis/contrasts.ipynb
              - analysis/means.ipynb
              - workflow/select.ipynb
              - workflow/scorer.ipynb
              - workflow/formula_regression.ipynb
              - analysis/diagnostic_plots.ipynb
              - analysis/effect_plot.ipynb
              - analysis/summary.ipynb
          - section: Trying methods
            contents:
              - workflow/compare.ipynb
              - workflow/monitor.ipynb
              - workflow/explore.ipynb
              - workflow/simulate.ipynb
              - designs.ipynb
      - section: Reference
        contents:
          - guide/reference.ipynb
          - api.ipynb
          - regression/base.ipynb
          - scatter/base.ipynb
          - regression/leverage.ipynb
          - datasets.ipynb
          - workflow/methods.ipynb
          - guide/performance.ipynb
      - section: Internals
        contents:
          - guide/architecture.ipynb
          - section: The engine
            contents:
              - engine/arrays.ipynb
              - engine/jit.ipynb
              - engine/vectors.ipynb
              - engine/intrinsics.ipynb
              - engine/kernels.ipynb
              - engine/selection.ipynb
              - engine/threads.ipynb
              - engine/progress.ipynb
              - engine/rows.ipynb
              - engine/subsets.ipynb
              - engine/repeated.ipynb
              - engine/ellipsoid.ipynb
              - foundations/solution.ipynb
              - foundations/quick_fits.ipynb
              - foundations/edge.ipynb
              - inference/pair_sums.ipynb
          - section: Inputs
            contents:
              - inputs/checks.ipynb
              - inputs/limits.ipynb
              - inputs/parameters.ipynb
              - inputs/levels.ipynb
              - inputs/table.ipynb
              - inputs/weights.ipynb
          - section: Formulas
            contents:
              - inputs/frames.ipynb
              - inputs/names.ipynb
              - inputs/formula.ipynb
              - inputs/expressions.ipynb
              - inputs/offsets.ipynb
              - inputs/aliasing.ipynb
              - inputs/spectra.ipynb
              - inputs/design.ipynb
              - inputs/variables.ipynb
          - section: Dask
            contents:
              - engine/blocks.ipynb
              - engine/tasks.ipynb
              - inputs/partitions.ipynb
              - inputs/lazy_formula.ipynb
              - foundations/newton.ipynb
              - foundations/band.ipynb
              - analysis/sample.ipynb
          - section: Reading files
            contents:
              - files/formats.ipynb
              - files/typed.ipynb
              - files/decoding.ipynb
              - files/grids.ipynb
              - files/layout.ipynb
              - files/foot.ipynb
              - files/cells.ipynb
              - files/columns.ipynb
          - section: Reports and plots
            contents:
              - report/summary.ipynb
              - engine/markup.ipynb
              - report/style.ipynb
              - report/outlier_map.ipynb
              - report/group_plot.ipynb
              - report/coefficient_plot.ipynb
              - report/cluster_plots.ipynb
          - section: Widgets
            contents:
              - workflow/scene.ipynb
              - workflow/explorer.ipynb
          - section: Stored results
            contents:
              - workflow/trial.ipynb
              - workflow/outputs.ipynb
              - papers/reruns.ipynb
              - moved.ipynb
