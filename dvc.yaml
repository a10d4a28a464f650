# `dvc repro` runs what is out of date. Outputs are kept in git, so no DVC remote is needed.
# `&name` names a folder of the library where it first stands, and `*name` repeats it.
# `persist` leaves a chapter its store, which it empties itself unless it is told to reuse it.
stages:
  data:
    cmd: python -m regimetest.pipeline data
    always_changed: true  # DVC cannot see FRED, the environment or a folder outside the checkout
    params: [data]
    outs:
      - data/series: {cache: false, persist: true}

  00_tour:
    cmd: python -m regimetest.pipeline run 00_tour --profile ${profile}
    params:
      - profiles.${profile}.00_tour
    deps: [
      notebooks/00_tour.py,
      &pins constraints.txt,
      &pipeline lib/regimetest/pipeline,
      &exhibits notebooks/exhibits,
      &described data/described.json,
      &report lib/regimetest/report,
      &storage lib/regimetest/storage,
      &base lib/regimetest/base,
      &kernels lib/regimetest/kernels,
      &models lib/regimetest/models,
      &regimes lib/regimetest/regimes,
      &chains lib/regimetest/chains,
      &studies lib/regimetest/studies,
      &datasets lib/regimetest/datasets,
      ]
    outs:
      - notebooks/00_tour.ipynb: {cache: false}
      - data/results/00_tour: {cache: false, persist: true}
      - figures/00_tour: {cache: false}

  01_introduction:
    cmd: python -m regimetest.pipeline run 01_introduction --profile ${profile}
    params:
      - profiles.${profile}.01_introduction
    deps: [
      notebooks/01_introduction.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *datasets,
      ]
    outs:
      - notebooks/01_introduction.ipynb: {cache: false}
      - data/results/01_introduction: {cache: false, persist: true}
      - figures/01_introduction: {cache: false}

  02_us_output:
    cmd: python -m regimetest.pipeline run 02_us_output --profile ${profile}
    params:
      - profiles.${profile}.02_us_output
    deps: [
      notebooks/02_us_output.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *datasets,
      data/published/output_pvalues.csv, data/published/output_table_13.csv,
      data/published/output_table_14.csv, data/published/output_table_15.csv,
      data/series/gnp_2010.csv, data/series/gnp_2024.csv, data/series/recessions.csv,
      data/series/us_gdp.csv,
      ]
    outs:
      - notebooks/02_us_output.ipynb: {cache: false}
      - data/results/02_us_output: {cache: false, persist: true}
      - figures/02_us_output: {cache: false}

  03_other_tests:
    cmd: python -m regimetest.pipeline run 03_other_tests --profile ${profile}
    params:
      - profiles.${profile}.03_other_tests
    deps: [
      notebooks/03_other_tests.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *datasets,
      data/published/mstest_examples.csv, data/published/mstest_table_5.csv,
      data/series/gnp_1947_2024.csv, data/series/gnp_2010.csv,
      ]
    outs:
      - notebooks/03_other_tests.ipynb: {cache: false}
      - data/results/03_other_tests: {cache: false, persist: true}
      - figures/03_other_tests: {cache: false}

  04_qlr:
    cmd: python -m regimetest.pipeline run 04_qlr --profile ${profile}
    params:
      - profiles.${profile}.04_qlr
    deps: [
      notebooks/04_qlr.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *datasets,
      data/published/qlr_table_1.csv, data/published/qlr_table_2.csv,
      data/series/income_latitude.csv,
      ]
    outs:
      - notebooks/04_qlr.ipynb: {cache: false}
      - data/results/04_qlr: {cache: false, persist: true}
      - figures/04_qlr: {cache: false}

  05_chain_simulations:
    cmd: python -m regimetest.pipeline run 05_chain_simulations --profile ${profile}
    params:
      - profiles.${profile}.05_chain_simulations
    deps: [
      notebooks/05_chain_simulations.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *chains, *studies,
      data/published/chains_power.csv,
      ]
    outs:
      - notebooks/05_chain_simulations.ipynb: {cache: false}
      - data/results/05_chain_simulations: {cache: false, persist: true}
      - figures/05_chain_simulations: {cache: false}

  06_nasdaq:
    cmd: python -m regimetest.pipeline run 06_nasdaq --profile ${profile}
    params:
      - profiles.${profile}.06_nasdaq
    deps: [
      notebooks/06_nasdaq.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *chains, *datasets,
      data/published/chains_dates.csv, data/published/chains_table_1.csv,
      data/published/chains_table_2.csv, data/series/nasdaq.csv, data/series/nasdaq_close.csv,
      ]
    outs:
      - notebooks/06_nasdaq.ipynb: {cache: false}
      - data/results/06_nasdaq: {cache: false, persist: true}
      - figures/06_nasdaq: {cache: false}

  07_synchronization:
    cmd: python -m regimetest.pipeline run 07_synchronization --profile ${profile}
    params:
      - profiles.${profile}.07_synchronization
    deps: [
      notebooks/07_synchronization.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *datasets,
      data/published/synchronization_pvalues.csv, data/series/oecd_gdp.csv,
      data/series/oecd_production.csv, data/series/us_gdp.csv,
      ]
    outs:
      - notebooks/07_synchronization.ipynb: {cache: false}
      - data/results/07_synchronization: {cache: false, persist: true}
      - figures/07_synchronization: {cache: false}

  08_model_families:
    cmd: python -m regimetest.pipeline run 08_model_families --profile ${profile}
    params:
      - profiles.${profile}.08_model_families
    deps: [
      notebooks/08_model_families.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *datasets,
      data/series/smi.csv,
      ]
    outs:
      - notebooks/08_model_families.ipynb: {cache: false}
      - data/results/08_model_families: {cache: false, persist: true}
      - figures/08_model_families: {cache: false}

  09_simulations_one_regime:
    cmd: python -m regimetest.pipeline run 09_simulations_one_regime --profile ${profile}
    params:
      - profiles.${profile}.09_simulations_one_regime
    deps: [
      notebooks/09_simulations_one_regime.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *studies,
      data/published/simulations.csv,
      ]
    outs:
      - notebooks/09_simulations_one_regime.ipynb: {cache: false}
      - data/results/09_simulations_one_regime: {cache: false, persist: true}
      - figures/09_simulations_one_regime: {cache: false}

  10_simulations_many_regimes:
    cmd: python -m regimetest.pipeline run 10_simulations_many_regimes --profile ${profile}
    params:
      - profiles.${profile}.10_simulations_many_regimes
    deps: [
      notebooks/10_simulations_many_regimes.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *studies,
      data/published/simulations.csv,
      ]
    outs:
      - notebooks/10_simulations_many_regimes.ipynb: {cache: false}
      - data/results/10_simulations_many_regimes: {cache: false, persist: true}
      - figures/10_simulations_many_regimes: {cache: false}

  11_floor_and_starts:
    cmd: python -m regimetest.pipeline run 11_floor_and_starts --profile ${profile}
    params:
      - profiles.${profile}.11_floor_and_starts
    deps: [
      notebooks/11_floor_and_starts.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *studies, *datasets,
      ]
    outs:
      - notebooks/11_floor_and_starts.ipynb: {cache: false}
      - data/results/11_floor_and_starts: {cache: false, persist: true}
      - figures/11_floor_and_starts: {cache: false}

  12_replication:
    cmd: python -m regimetest.pipeline run 12_replication --profile ${profile}
    params:
      - profiles.${profile}.12_replication
    deps: [
      notebooks/12_replication.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base,
      data/results/00_tour, data/results/01_introduction, data/results/02_us_output,
      data/results/03_other_tests, data/results/04_qlr, data/results/05_chain_simulations,
      data/results/06_nasdaq, data/results/07_synchronization, data/results/08_model_families,
      data/results/09_simulations_one_regime, data/results/10_simulations_many_regimes,
      data/results/11_floor_and_starts, data/results/13_real_data, data/results/14_more_models,
      ]
    outs:
      - notebooks/12_replication.ipynb: {cache: false}
      - data/results/12_replication: {cache: false, persist: true}
      - figures/12_replication: {cache: false}
      - data/results/replication.csv: {cache: false}

  13_real_data:
    cmd: python -m regimetest.pipeline run 13_real_data --profile ${profile}
    params:
      - profiles.${profile}.13_real_data
    deps: [
      notebooks/13_real_data.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *studies, *datasets,
      ]
    outs:
      - notebooks/13_real_data.ipynb: {cache: false}
      - data/results/13_real_data: {cache: false, persist: true}
      - figures/13_real_data: {cache: false}

  14_more_models:
    cmd: python -m regimetest.pipeline run 14_more_models --profile ${profile}
    params:
      - profiles.${profile}.14_more_models
    deps: [
      notebooks/14_more_models.py,
      *pins, *pipeline, *exhibits, *described,
      *report, *storage, *base, *kernels, *models, *regimes, *chains, *datasets,
      ]
    outs:
      - notebooks/14_more_models.ipynb: {cache: false}
      - data/results/14_more_models: {cache: false, persist: true}
      - figures/14_more_models: {cache: false}

  paper:
    cmd: python paper/build.py
    deps: [
      paper/build.py, paper/paper.typ, paper/results.typ, paper/exhibits.typ, paper/headlines.typ,
      paper/sections, paper/references.bib,
      *pins, *described, data/results, figures,
      ]
    outs:
      - paper/paper.pdf: {cache: false}
