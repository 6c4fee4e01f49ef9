"""Sites that send once: the file that each writes, and how many such files are counted together."""
