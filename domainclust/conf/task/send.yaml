# @package _global_
# Turn data.path into message.dcm, of at most budget_bytes a sentence, for task=gather at another site.
task: send
