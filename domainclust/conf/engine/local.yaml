_target_: domainclust.engines.local.LocalEngine
