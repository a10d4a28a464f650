# quick, standard (what is committed) or paper (the published replication counts).
profile: standard

# Neither of these changes a result, so neither makes a stage run again.
n_jobs: -1  # threads; -1 is every core
scheduler: null  # a Dask scheduler for the simulations, such as tcp://127.0.0.1:8786

data:
  source: auto  # auto, fred, snapshot or stand-in
  vintage: null  # each series' own; or YYYY-MM-DD, latest, or a mapping by data set
  fred_url: null  # a mirror of FRED

# Each chapter's parameters, as its parameters cell names them. Where a chapter runs on stand-in
# data, those under `on_stand_ins` take precedence.
profiles:
  quick:
    00_tour: {}
    01_introduction: {n_sim: 99, budget: 5}
    02_us_output: {n_sim: 19, gnp_budgets: [4, 2, 1], gdp_budgets: [4, 4, 2]}
    03_other_tests: {n_sim: 19, budget: 3, n_bootstrap: 99}
    04_qlr: {n_sim: 20000, n_samples: 199, repeats: 10}
    05_chain_simulations:
      replications: 200
      mc_replications: 100
      mc_lengths: [250, 500]
      n_sim: 19
      interval_replications: 20
    06_nasdaq: {n_sim: 999, gaussian_n_sim: 19}
    07_synchronization: {n_sim: 19, budget: 3}
    08_model_families: {n_sim: 19, max_regimes: 3, replications: 100}
    09_simulations_one_regime:
      method: warp
      n_sim: 19
      replications: 60
      budget: 3
      mmc_replications: 10
      mmc_draws: 20
      check_replications: 40
      check_mmc_replications: 40
    10_simulations_many_regimes:
      method: warp
      n_sim: 19
      replications_6: 40
      replications_7: 40
      replications_8: 40
      replications_9: 40
      budget: 3
      mmc_replications: 10
      check_replications: 40
      check_mmc_replications: 40
      long_budget: 20
    11_floor_and_starts: {replications: 200, n_sim: 99, var_replications: 60}
    12_replication: {}
    # 13_real_data: {}
    # 14_more_models: {n_sim: 19, n_boot: 39}
  standard:
    00_tour: {}
    01_introduction: {n_sim: 99, budget: 100}
    02_us_output: {n_sim: 99, gnp_budgets: [30, 8, 2], gdp_budgets: [30, 25, 15]}
    03_other_tests: {n_sim: 99, budget: 100, n_bootstrap: 999, on_stand_ins: {budget: 10}}
    04_qlr: {n_sim: 100000, n_samples: 4999, repeats: 40}
    05_chain_simulations:
      replications: 1000
      mc_replications: 1000
      mc_lengths: [250, 500]
      n_sim: 19
      interval_replications: 200
    06_nasdaq: {n_sim: 1999, gaussian_n_sim: 199}
    07_synchronization: {n_sim: 99, budget: 20}
    08_model_families: {n_sim: 99, max_regimes: 4, replications: 500}
    09_simulations_one_regime:
      method: warp
      n_sim: 99
      replications: 1000
      budget: 5
      mmc_replications: 50
      mmc_draws: 300
      check_replications: 400
      check_mmc_replications: 400
    10_simulations_many_regimes:
      method: warp
      n_sim: 99
      replications_6: 400
      replications_7: 1000
      replications_8: 400
      replications_9: 400
      budget: 9
      mmc_replications: 50
      check_replications: 400
      check_mmc_replications: 200
      long_budget: 100
    11_floor_and_starts: {replications: 1000, n_sim: 99, var_replications: 300}
    12_replication: {}
    # 13_real_data: {}
    # 14_more_models: {n_sim: 99, n_boot: 199}
  paper:
    00_tour: {}
    01_introduction: {n_sim: 99, budget: 100}
    02_us_output: {n_sim: 99, gnp_budgets: [100, 100, 100], gdp_budgets: [100, 100, 100]}
    03_other_tests: {n_sim: 99, budget: 100, n_bootstrap: 3000}
    04_qlr: {n_sim: 100000, n_samples: 9999, repeats: 200}
    05_chain_simulations:
      replications: 5000
      mc_replications: 5000
      mc_lengths: [250, 500, 1000]
      n_sim: 99
      interval_replications: 5000
    06_nasdaq: {n_sim: 9999, gaussian_n_sim: 999}
    07_synchronization: {n_sim: 99, budget: 100}
    08_model_families: {n_sim: 99, max_regimes: 4, replications: 2000}
    09_simulations_one_regime:
      method: literal
      n_sim: 99
      replications: 1000
      budget: 100
      mmc_replications: 1000
      mmc_draws: 1000
      check_replications: 1000
      check_mmc_replications: 1000
    10_simulations_many_regimes:
      method: literal
      n_sim: 99
      replications_6: 1000
      replications_7: 1000
      replications_8: 1000
      replications_9: 500
      budget: 100
      mmc_replications: 1000
      check_replications: 1000
      check_mmc_replications: 1000
      long_budget: 300
    11_floor_and_starts: {replications: 10000, n_sim: 99, var_replications: 3000}
    12_replication: {}
    # 13_real_data: {}
    # 14_more_models: {n_sim: 999, n_boot: 999}
