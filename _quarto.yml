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
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - section: Start here
        contents:
          - guide/start.ipynb
          - guide/notation.ipynb
      - section: Foundations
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
      - section: Least squares, LTS, S and MM
        contents:
          - regression/least_squares.ipynb
          - regression/lts.ipynb
          - regression/s.ipynb
          - foundations/s_estimate.ipynb
          - regression/mm.ipynb
          - foundations/readmission.ipynb
          - guide/small_tables.ipynb
      - section: Guarding against clusters
        contents:
          - regression/guarded.ipynb
          - foundations/separation.ipynb
          - inference/group_test.ipynb
          - regression/groups.ipynb
          - guide/clusters.ipynb
      - section: MCD regression
        contents:
          - scatter/mcd.ipynb
          - scatter/small_sample.ipynb
          - regression/mcd.ipynb
          - foundations/factors.ipynb
          - regression/mcd_factors.ipynb
          - papers/mcd_regression.ipynb
      - section: Generalized S-estimators
        contents:
          - regression/gs.ipynb
          - scatter/gs.ipynb
          - scatter/pairs.ipynb
          - inference/fast_bootstrap.ipynb
          - inference/smooth_equations.ipynb
          - scatter/ica.ipynb
          - papers/generalized_s.ipynb
      - section: Peña-Yohai
        contents:
          - foundations/sensitivity.ipynb
          - regression/pena_yohai.ipynb
          - regression/influence.ipynb
          - papers/pena_yohai.ipynb
      - section: CBI and CMR
        contents:
          - foundations/clusters.ipynb
          - regression/clustered.ipynb
          - scatter/mve.ipynb
          - regression/cbi.ipynb
          - papers/cbi.ipynb
          - scatter/ogk.ipynb
          - foundations/forward.ipynb
          - regression/cmr.ipynb
          - papers/cmr.ipynb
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
      - section: More methods
        contents:
          - regression/m.ipynb
          - regression/bi.ipynb
          - regression/one_step_gm.ipynb
          - regression/lms.ipynb
          - regression/rewls.ipynb
          - regression/hadi_simonoff.ipynb
      - section: Inference
        contents:
          - guide/inference.ipynb
          - regression/uncertainty.ipynb
          - inference/frame.ipynb
          - inference/weighted_equations.ipynb
          - inference/result.ipynb
          - inference/errors.ipynb
          - inference/refit.ipynb
          - inference/large_sample.ipynb
          - inference/bootstrap.ipynb
          - inference/joint_test.ipynb
          - foundations/cutoffs.ipynb
          - inference/calibration.ipynb
          - scatter/false_flags.ipynb
          - guide/coverage.ipynb
          - inference/theory.ipynb
          - inference/trimmed_theory.ipynb
          - inference/smooth_theory.ipynb
      - section: A whole analysis
        contents:
          - guide/analysis.ipynb
          - regression/weights.ipynb
          - inference/clustered_errors.ipynb
          - inference/cluster_bootstrap.ipynb
          - analysis/anova.ipynb
          - analysis/contrasts.ipynb
          - analysis/means.ipynb
          - workflow/select.ipynb
          - workflow/scorer.ipynb
          - analysis/diagnostic_plots.ipynb
          - analysis/effect_plot.ipynb
          - analysis/summary.ipynb
      - section: Guides and tools
        contents:
          - guide/choosing.ipynb
          - guide/messy_data.ipynb
          - guide/large_data.ipynb
          - guide/coming_from.ipynb
          - workflow/fit.ipynb
          - workflow/formula_regression.ipynb
          - files/read_table.ipynb
          - workflow/command.ipynb
          - workflow/compare.ipynb
          - workflow/monitor.ipynb
          - workflow/explore.ipynb
          - workflow/simulate.ipynb
          - designs.ipynb
      - section: Reference
        contents:
          - api.ipynb
          - guide/reference.ipynb
          - regression/base.ipynb
          - scatter/base.ipynb
          - regression/leverage.ipynb
          - datasets.ipynb
          - workflow/methods.ipynb
          - moved.ipynb
          - guide/performance.ipynb
          - guide/architecture.ipynb
      - section: Internals
        contents:
          - engine/arrays.ipynb
          - engine/jit.ipynb
          - engine/vectors.ipynb
          - engine/intrinsics.ipynb
          - engine/kernels.ipynb
          - engine/selection.ipynb
          - engine/threads.ipynb
          - engine/progress.ipynb
          - engine/markup.ipynb
          - engine/rows.ipynb
          - engine/subsets.ipynb
          - engine/repeated.ipynb
          - engine/blocks.ipynb
          - engine/ellipsoid.ipynb
          - inputs/checks.ipynb
          - inputs/limits.ipynb
          - inputs/parameters.ipynb
          - inputs/levels.ipynb
          - inputs/table.ipynb
          - inputs/frames.ipynb
          - inputs/names.ipynb
          - inputs/formula.ipynb
          - inputs/expressions.ipynb
          - inputs/offsets.ipynb
          - inputs/weights.ipynb
          - inputs/aliasing.ipynb
          - inputs/spectra.ipynb
          - inputs/design.ipynb
          - inputs/variables.ipynb
          - inputs/partitions.ipynb
          - inputs/lazy_formula.ipynb
          - foundations/edge.ipynb
          - inference/pair_sums.ipynb
          - foundations/quick_fits.ipynb
          - foundations/newton.ipynb
          - foundations/band.ipynb
          - analysis/sample.ipynb
          - files/formats.ipynb
          - files/typed.ipynb
          - files/decoding.ipynb
          - files/grids.ipynb
          - files/layout.ipynb
          - files/foot.ipynb
          - files/cells.ipynb
          - files/columns.ipynb
          - foundations/solution.ipynb
          - report/summary.ipynb
          - report/style.ipynb
          - report/outlier_map.ipynb
          - report/group_plot.ipynb
          - report/coefficient_plot.ipynb
          - report/cluster_plots.ipynb
          - workflow/trial.ipynb
          - workflow/scene.ipynb
          - workflow/explorer.ipynb
          - workflow/outputs.ipynb
          - papers/reruns.ipynb
