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
    02_us_output:
      {n_sim: 19, gnp_budgets: [2, 1, 1], gdp_budgets: [2, 2, 1], max_sim: 19, dear_sim: 19,
       repeats: 2}
    03_other_tests: {n_sim: 19, budget: 3, n_bootstrap: 99}
    04_qlr: {n_sim: 20000, n_samples: 199, repeats: 10}
    05_chain_simulations:
      replications: 100
      mc_replications: 50
      mc_lengths: [250, 500]
      n_sim: 19
      interval_replications: 10
    06_nasdaq: {n_sim: 999, gaussian_n_sim: 19}
    07_synchronization: {n_sim: 19, budget: 2, max_sim: 19}
    08_model_families: {n_sim: 19, max_regimes: 3, replications: 100, max_sim: 19}
    09_simulations_one_regime:
      method: warp
      n_sim: 19
      budget: 2
      table_1: {replications: 40, mmc_searches: 1, max_work: 1}
      table_2: {replications: 40, mmc_searches: 1, max_work: 1}
      table_3: {replications: 20, mmc_searches: 1, max_work: 1}
      table_4: {replications: 20, mmc_searches: 1, max_work: 1}
      table_5: {replications: 20, mmc_searches: 1, max_work: 1}
      recommended_replications: 4
      rule_replications: 20
      check_replications: 20
      check_mmc_replications: 10
    10_simulations_many_regimes:
      method: warp
      n_sim: 19
      budget: 2
      table_6: {replications: 20, mmc_searches: 1, max_work: 1}
      table_7: {replications: 40, mmc_searches: 1, max_work: 1}
      table_8: {replications: 20, mmc_searches: 1, max_work: 1}
      table_9: {replications: 20, mmc_searches: 1, max_work: 1}
      rule_replications: 20
      check_size_replications: 20
      check_power_replications: 10
      check_long_replications: 10
      check_long_mmc_replications: 4
      curve_budgets: [1, 3, 10]
      curve_draws: [19, 39]
      curve_series: 2
    11_floor_and_starts: {replications: 200, n_sim: 99, var_replications: 100}
    12_replication: {}
    13_real_data: {copies: 6, max_sim: 99, n_sim: 19}
    14_more_models: {n_sim: 19, n_boot: 39}
  standard:
    00_tour: {}
    01_introduction: {n_sim: 99, budget: 100}
    02_us_output:
      n_sim: 99
      gnp_budgets: [100, 100, 100]
      gdp_budgets: [100, 100, 100]
      max_sim: 399
      dear_sim: 399
      repeats: 20
      on_stand_ins: {gnp_budgets: [5, 1, 1], gdp_budgets: [5, 3, 1], max_sim: 99, dear_sim: 99}
    03_other_tests: {n_sim: 99, budget: 100, n_bootstrap: 999, on_stand_ins: {budget: 10}}
    04_qlr: {n_sim: 100000, n_samples: 4999, repeats: 40}
    05_chain_simulations:
      replications: 1000
      mc_replications: 1000
      mc_lengths: [250, 500]
      n_sim: 19
      interval_replications: 200
    06_nasdaq: {n_sim: 1999, gaussian_n_sim: 199}
    07_synchronization:
      {n_sim: 99, budget: 100, max_sim: 399, on_stand_ins: {budget: 3, max_sim: 99}}
    08_model_families:
      n_sim: 99
      max_regimes: 4
      replications: 500
      max_sim: 199
      on_stand_ins: {max_regimes: 3, replications: 200, max_sim: 99}
    09_simulations_one_regime:
      method: warp
      n_sim: 99
      budget: 100
      table_1: {replications: 1000, mmc_searches: 2, max_work: 1.5}
      table_2: {replications: 1000, mmc_searches: 2, max_work: 1.5}
      table_3: {replications: 500, mmc_searches: 2, max_work: 2.0}
      table_4: {replications: 600, mmc_searches: 1, max_work: 1.5}
      table_5: {replications: 300, mmc_searches: 1, max_work: 1.5}
      recommended_replications: 100
      rule_replications: 300
      check_replications: 160
      check_mmc_replications: 60
    10_simulations_many_regimes:
      method: warp
      n_sim: 99
      budget: 100
      table_6: {replications: 250, mmc_searches: 2, max_work: 2.0}
      table_7: {replications: 500, mmc_searches: 1, max_work: 1.5}
      table_8: {replications: 250, mmc_searches: 1, max_work: 2.0}
      table_9: {replications: 200, mmc_searches: 1, max_work: 1.5}
      rule_replications: 200
      check_size_replications: 400
      check_power_replications: 240
      check_long_replications: 150
      check_long_mmc_replications: 40
      curve_budgets: [1, 3, 10, 30, 100]
      curve_draws: [19, 99]
      curve_series: 20
    11_floor_and_starts: {replications: 1000, n_sim: 99, var_replications: 300}
    12_replication: {}
    13_real_data: {copies: 40, max_sim: 999, n_sim: 99}
    14_more_models: {n_sim: 99, n_boot: 199}
  paper:
    00_tour: {}
    01_introduction: {n_sim: 99, budget: 100}
    02_us_output:
      n_sim: 99
      gnp_budgets: [100, 100, 100]
      gdp_budgets: [100, 100, 100]
      max_sim: 1999
      dear_sim: 999
      repeats: 20
    03_other_tests: {n_sim: 99, budget: 100, n_bootstrap: 3000}
    04_qlr: {n_sim: 100000, n_samples: 9999, repeats: 200}
    05_chain_simulations:
      replications: 5000
      mc_replications: 5000
      mc_lengths: [250, 500, 1000]
      n_sim: 99
      interval_replications: 5000
    06_nasdaq: {n_sim: 9999, gaussian_n_sim: 999}
    07_synchronization: {n_sim: 99, budget: 100, max_sim: 1999}
    08_model_families: {n_sim: 99, max_regimes: 4, replications: 2000, max_sim: 999}
    09_simulations_one_regime:
      method: literal
      n_sim: 99
      budget: 100
      table_1: {replications: 1000}
      table_2: {replications: 1000}
      table_3: {replications: 1000}
      table_4: {replications: 1000}
      table_5: {replications: 1000}
      recommended_replications: 1000
      rule_replications: 1000
      check_replications: 1000
      check_mmc_replications: 1000
    10_simulations_many_regimes:
      method: literal
      n_sim: 99
      budget: 100
      table_6: {replications: 1000}
      table_7: {replications: 1000}
      table_8: {replications: 1000}
      table_9: {replications: 500}
      rule_replications: 1000
      check_size_replications: 1000
      check_power_replications: 1000
      check_long_replications: 1000
      check_long_mmc_replications: 1000
      curve_budgets: [1, 3, 10, 30, 100, 300]
      curve_draws: [19, 99, 499]
      curve_series: 100
    11_floor_and_starts: {replications: 10000, n_sim: 99, var_replications: 3000}
    12_replication: {}
    13_real_data: {copies: 400, max_sim: 999, n_sim: 999}
    14_more_models: {n_sim: 999, n_boot: 999}
