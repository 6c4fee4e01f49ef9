# @package _global_
# Open the app, on a new fit or on an earlier run.
defaults: [/naming, /guiding, _self_]
task: serve
run: null # An earlier run's folder, in which the app then saves its work. null: fit data.path first.
serve:
  port: null # null: any free one.
  open: true # false: start no browser, and only print the address.
