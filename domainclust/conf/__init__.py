"""The Hydra configuration, installed as ``domainclust.conf``."""
