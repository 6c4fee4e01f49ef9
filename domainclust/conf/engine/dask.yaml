_target_: domainclust.engines.dask.DaskEngine
address: null # null: start a cluster on 127.0.0.1.
workers: null # For that cluster. null: one a core, up to four.
timeout: 15 # Seconds to wait for the scheduler.
