profile: quick
n_jobs: 1
scheduler: null
data: {source: auto, vintage: null, fred_url: null}
profiles:
  quick:
    00_old: {}
