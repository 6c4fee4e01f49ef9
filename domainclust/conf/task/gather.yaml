# @package _global_
# Fit one model on the .dcm files in the folder data.path. k is auto unless set.
task: gather
